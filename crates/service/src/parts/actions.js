// The one way in which a page changes anything. A dialog says what will be done, asks who is asking, sends the request
// once, and tells what has come of it.
//
// An action has a `title`, `sentences` that say what it will do, the text of its `button`, a `path` and a `body`. A GET of
// the path must give the same list as a POST does. `outcome(list, by)` finds the action's effect in that list, and gives
// null or `{ sentences, tone, undo }`, where `undo` makes the opposite action. So a lost answer can be made up for.
// An action whose effect the list does not show has no `outcome`.

import { afterDrawing, focusMain, redraw } from "./app.js";
import { h } from "./dom.js";
import { Refusal, fetchJson, supersede } from "./remote.js";
import { field } from "./widgets.js";

/** For this long after the dialog has changed, its buttons ignore the second half of a double tap. */
const SETTLING_MS = 600;
const INQUIRY_INTERVAL_MS = 2000;

/** The name may stay on this device, but the token only while this tab is open. */
const signer = { by: recall("localStorage", "by"), token: recall("sessionStorage", "token") };

/** The open dialog's `action`, its `phase` ("asking", "sending" or "done"), and a `message` with its `tone`. */
let current = null;
let isSettling = false;
let settlingTimer;

/** A browser may be set to deny all storage. */
function recall(storage, key) {
  try {
    return window[storage].getItem(key) ?? "";
  } catch {
    return "";
  }
}

function rememberSigner() {
  try {
    localStorage.setItem("by", signer.by);
    sessionStorage.setItem("token", signer.token);
  } catch {
    // They are then asked for again after a reload.
  }
}

/** Opens the dialog. Nothing is sent until the operator agrees. */
export function propose(action) {
  if (!current) show({ action, phase: "asking" });
}

function show(state) {
  current = state;
  isSettling = true;
  clearTimeout(settlingTimer);
  settlingTimer = setTimeout(() => {
    isSettling = false;
    redraw();
  }, SETTLING_MS);
  redraw();
}

function dismiss() {
  if (current?.phase !== "sending") current = null;
  redraw();
}

function signerProblem() {
  if (!signer.by.trim()) return "Give your name, for the log.";
  if (!signer.token.trim()) return "Give the control token.";
  return /^[ -~]+$/.test(signer.token) ? null : "That cannot be the control token, since it has unusual characters.";
}

async function send(action) {
  if (current.phase === "sending") return;
  const problem = signerProblem();
  if (problem) return show({ action, phase: "asking", message: problem, tone: "bad" });

  const by = signer.by.trim();
  const headers = { Authorization: `Bearer ${signer.token.trim()}`, "Content-Type": "application/json" };
  show({ action, phase: "sending", message: "Sending…" });
  let list;
  try {
    list = await fetchJson(action.path, { method: "POST", headers, body: JSON.stringify({ ...action.body, by }) });
  } catch (error) {
    if (error instanceof Refusal) show({ action, phase: "asking", message: `Refused: ${error.message}.`, tone: "bad" });
    else await inquire(action, by);
    return;
  }
  finish(action, list, action.outcome?.(list, by) ?? { sentences: ["It was accepted."] });
}

/** Looks for the effect of a request that had no answer, for as long as the dialog stays as it is. */
async function inquire(action, by) {
  const unknown = "No answer came, so it is not known whether this was done. It is safe to send it again.";
  const missing = "No answer came, and so far this has not been done. It is safe to send it again.";
  const state = { action, phase: "asking", message: unknown, tone: "bad" };
  show(state);
  while (action.outcome && current === state) {
    const list = await fetchJson(action.path).catch(() => null);
    if (current !== state) return;
    const outcome = list && action.outcome(list, by);
    if (outcome) return finish(action, list, outcome);
    state.message = list ? missing : unknown;
    redraw();
    await new Promise((resolve) => setTimeout(resolve, INQUIRY_INTERVAL_MS));
  }
}

function finish(action, list, { sentences, tone = "good", undo }) {
  rememberSigner();
  supersede(action.path, list);
  action.onDone?.();
  show({ action, phase: "done", message: sentences.filter(Boolean).join(" "), tone, undo });
}

function signerFields() {
  const input = (key, attributes) =>
    h("input", { ...attributes, value: signer[key], oninput: ({ target }) => (signer[key] = target.value) });
  return h(
    "div.fields",
    field("Your name", input("by", { maxlength: 100, autocomplete: "name", autofocus: !signer.by })),
    field(
      "Control token",
      input("token", { type: "password", autocomplete: "off", autofocus: !!signer.by && !signer.token }),
    ),
  );
}

function buttons({ action, phase, undo }) {
  const button = (text, onclick, more) => h("button.button", { key: text, type: "button", onclick, ...more }, text);
  if (phase === "done") {
    return [button("Close", dismiss, { class: "main", autofocus: true }), undo && button("Undo", () => send(undo()))];
  }
  const isSending = phase === "sending";
  return [
    h("button.button.main", { "aria-disabled": isSending && "true", autofocus: true }, action.button),
    !isSending && button(current.message ? "Close" : "Cancel", dismiss),
  ];
}

/** A page includes this once. */
export function actionDialog() {
  const attributes = { "aria-labelledby": "action-title", onclose: ({ target }) => target.open || dismiss() };
  if (!current) return h("dialog", attributes);
  const { action, phase, message, tone } = current;
  const onsubmit = (event) => {
    event.preventDefault();
    send(action);
  };
  const form = h(
    "form.stack",
    { onsubmit, novalidate: true, class: isSettling && "settling" },
    h("h2", { id: "action-title" }, action.title),
    phase !== "done" && [action.sentences.filter(Boolean).map((sentence) => h("p", sentence)), signerFields()],
    h("p.outcome", { role: "alert", class: tone }, message),
    h("div.row", buttons(current)),
  );
  return h("dialog", attributes, form);
}

afterDrawing(() => {
  const dialog = document.querySelector("dialog");
  if (!dialog) return;
  if (current && !dialog.open) dialog.showModal();
  if (current && document.activeElement === document.body) dialog.querySelector("[autofocus]").focus();
  if (!current && dialog.open) {
    dialog.close();
    // The button that opened the dialog may have gone with what it ended.
    if (!document.activeElement.closest("main")) focusMain();
  }
});
addEventListener("hashchange", dismiss);
