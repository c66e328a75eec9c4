// The overrides of the open panel's zone, handler or site, and the form that asks for one.

import { Refusal, byId, element, get, moment, sentence } from "./charts.js";

const HOURS = { pause: [1, 2, 4, 8, 24, 72, 168], shed: [1, 2, 3, 4, 6], other: [1, 2, 3, 4, 6, 8, 12, 24] };
const form = byId("ask");
const fields = form.elements;
/** A zone's or a handler's name, `null` for the site, and `undefined` in a panel without overrides. */
let name;
let onChange;
let listed;

function offer(select, options, usual) {
  const chosen = select.value;
  select.replaceChildren(...options.map(([value, text]) => new Option(text, value)));
  select.value = [chosen, usual, options[0]?.[0]].find((wanted) => options.some(([value]) => String(value) === String(wanted)));
}

function fitForm() {
  const what = fields.what.value;
  fields.kelvin.parentElement.hidden = what !== "warmer" && what !== "cooler";
  fields.on.parentElement.hidden = what !== "close";
  fields.seconds.parentElement.hidden = what === "close" || what === "acknowledge";
  const length = (hours) => (hours > 24 ? `${hours / 24} days` : `${hours} ${hours === 1 ? "hour" : "hours"}`);
  offer(fields.seconds, (HOURS[what] ?? HOURS.other).map((hours) => [3600 * hours, length(hours)]), 7200);
}

function say(text, tone) {
  Object.assign(byId("outcome"), { textContent: text, className: tone });
}

async function send(request) {
  if (!form.checkValidity()) {
    byId("change").open = true;
    return form.reportValidity();
  }
  try {
    const headers = { Authorization: `Bearer ${fields.token.value.trim()}`, "Content-Type": "application/json" };
    const answer = await get("overrides", { method: "POST", headers, body: JSON.stringify({ ...request, by: fields.by.value }) });
    // The name may stay on this device, but the token only while this tab is open.
    localStorage.by = fields.by.value;
    sessionStorage.token = fields.token.value;
    fields.note.value = "";
    byId("change").open = false;
    if (answer.unsaved) say(`It holds from the gateway's next step, but will not outlast a restart: ${answer.unsaved}.`, "bad");
    else say("Done. It holds from the gateway's next step.", "good");
    await onChange();
  } catch (error) {
    say(error instanceof Refusal ? `Refused: ${error.message}.` : "It could not be sent. Check the token, and try again.", "bad");
  }
}

export function openOverrides(target, changed) {
  [name, onChange, listed] = [target, changed, undefined];
  Object.assign(byId("change"), { hidden: name === undefined, open: name === null });
  byId("change").firstElementChild.textContent = name === null ? "Override the whole site" : "Override";
  fields.what.querySelector("[value=shed]").hidden = name !== null;
  fields.what.value = "pause";
  say("", "");
  fitForm();
}

/** The site's panel lists them all, and another those that cover it: its own, and those of what it is `within`. */
export async function showOverrides(status, today, within) {
  if (name === undefined) return byId("in-force").replaceChildren();
  const book = await get("overrides").catch(() => ({ overrides: [], max_shift_k: 0 }));
  const covering = book.overrides.filter(([each]) => name === null || [name, null, within].includes(each.name));
  // A list that has not changed is left alone, so that no click is lost.
  if (listed === (listed = JSON.stringify([covering, book.can_change]))) return;

  form.hidden = !book.can_change;
  byId("locked").hidden = book.can_change;
  fields.on.min = today;
  fields.on.value ||= today;
  const [stepK, degree] = status.units === "us" ? [1 / 1.8, "°F"] : [0.5, "K"];
  const steps = Array.from({ length: Math.floor(book.max_shift_k / stepK + 1e-9) }, (_, index) => index + 1);
  offer(fields.kelvin, steps.map((count) => [count * stepK, `${degree === "K" ? count * stepK : count} ${degree}`]), 1);
  byId("in-force").replaceChildren(...covering.map(([each, words]) => {
    const end = Object.assign(element("button", "action", "End"), { hidden: !book.can_change });
    end.addEventListener("click", () => send({ action: "resume", id: each.id }));
    const until = each.span_s ? ` Until ${moment(status, 1000 * each.span_s[1])}.` : "";
    return element("li", "", element("span", "", `${each.name ? words : sentence(words)}.`, element("span", "faint", until)), end);
  }));
}

fields.by.value = localStorage.by ?? "";
fields.token.value = sessionStorage.token ?? "";
fields.what.addEventListener("change", fitForm);
form.addEventListener("submit", (event) => {
  event.preventDefault();
  const what = fields.what.value;
  const sign = { warmer: 1, cooler: -1 }[what];
  const action = sign ? { action: "shift", kelvin: sign * fields.kelvin.value } : { action: what, on: fields.on.value || null };
  send({ name, ...action, seconds: what === "close" ? 0 : Number(fields.seconds.value), note: fields.note.value });
});
