// The form that gives a command, and the list of commands with each site's answer.

import { cutNotice, whole } from "./common.js";
import { propose } from "./parts/actions.js";
import { redraw } from "./parts/app.js";
import { h } from "./parts/dom.js";
import { follow, whenLoaded } from "./parts/remote.js";
import { counted, joined } from "./parts/text.js";
import { isDate, lengthInWords } from "./parts/time.js";
import { card, field, select } from "./parts/widgets.js";

const PATH = "commands";
const READ_ONLY =
  "This page can change nothing until the console has a control token, in status.control_token_file. The terminal can.";
const ACTIONS = [
  ["close", "Close"],
  ["shed", "Shed load"],
  ["pause", "Pause hushvent"],
  ["reopen", "End one closure"],
  ["resume", "Resume"],
];
const PROGRESS = {
  refused: ["bad", "Refused"],
  expired: ["warn", "Expired without an answer"],
  waiting: ["warn", "Not acknowledged yet"],
  superseded: ["faint", "Replaced by a later command"],
  done: ["good", "Acknowledged"],
};

/** What has been typed. It starts afresh on each visit, so that nothing carries over to another site. */
let draft = null;
addEventListener("hashchange", () => (draft = null));

function emptyDraft(site) {
  return { what: "close", whom: site ? "site" : "all", site: site ?? "", on: "", through: "", hours: "2", note: "" };
}

/** The part of the request that says whom it is for, and the same in words. Throws what is missing. */
function chosenTarget(fleet) {
  if (draft.whom === "all") return [{}, `all ${counted(fleet.sites, "site")}`];
  if (draft.whom === "site") {
    const site = draft.site.trim();
    if (!site) throw new Error("Give the site's id.");
    return [{ site }, site];
  }
  const group = draft.whom.slice("group ".length);
  return [{ group }, `the group ${group}`];
}

/** The part of the request that says what is to be done, and sentences that say the same. Throws what is missing. */
function chosenOrder({ clock }, whom) {
  const { what, on, through } = draft;
  if (what === "resume") {
    const effect = `Every pause, shed and closure that this console has given ends at ${whom}, even closures to come.`;
    return [{ action: "resume" }, [effect, "What was asked for on site stays, and so does the holiday calendar."]];
  }
  if (what === "shed" || what === "pause") {
    const seconds = Math.round(3600 * Number(draft.hours));
    if (!(seconds > 0)) throw new Error("Say for how many hours.");
    const effect = what === "shed" ? "The comfort bands are widened" : "The existing controls take over";
    return [{ action: what, seconds }, [`${effect} at ${whom}, for ${lengthInWords(1000 * seconds)} from now.`]];
  }
  if (!isDate(on) || (what === "close" && through && !isDate(through))) throw new Error("Choose a day.");
  if (what === "reopen") {
    return [{ action: "resume", on }, [`The whole closure that includes ${clock.day(on)} is cancelled at ${whom}.`]];
  }
  const days = through ? `from ${clock.day(on)} through ${clock.day(through)}` : `on ${clock.day(on)}`;
  const sentences = [`The zones of ${whom} go to setback ${days}.`, "Frost protection goes on."];
  return [{ action: "close", on, through: through || null }, sentences];
}

function review(fleet, list) {
  const [target, whom] = chosenTarget(fleet);
  const [order, sentences] = chosenOrder(fleet, whom);
  const earlierIds = list.rows.map((row) => row.id);
  const isOwn = (row, by) =>
    !earlierIds.includes(row.id) && row.order.action === order.action && row.by.startsWith(`${by} at `);
  const given = { sentences: ["The console has it. The list shows which sites have acknowledged it."] };
  propose({
    title: "Give this command",
    sentences,
    button: "Send",
    path: PATH,
    body: { ...order, ...target, note: draft.note },
    outcome: (answer, by) => (answer.id != null || answer.rows.some((row) => isOwn(row, by)) ? given : null),
    onDone: () => (draft = null),
  });
}

function commandForm(fleet, list, site) {
  draft ??= emptyDraft(site);
  const bound = (name, more) => ({
    ...more,
    name,
    value: draft[name],
    oninput: ({ target }) => {
      draft = { ...draft, [name]: target.value, problem: null };
      redraw();
    },
  });
  const onsubmit = (event) => {
    event.preventDefault();
    try {
      // A date that is half typed has no value, and would pass for none.
      if (event.target.elements.through?.validity.badInput) throw new Error("Finish the last day, or clear it.");
      review(fleet, list);
    } catch (error) {
      draft.problem = error.message;
      redraw();
    }
  };
  const groups = fleet.groups.map((group) => [`group ${group}`, `The group ${group}`]);
  const isOneOf = (...actions) => actions.includes(draft.what);
  return h(
    "form.stack",
    { id: "ask", onsubmit, novalidate: true },
    h(
      "div.fields",
      field("Command", select(bound("what"), ACTIONS)),
      field("For", select(bound("whom"), [["all", "All sites"], ...groups, ["site", "One site"]])),
      draft.whom === "site" && field("Site's id", h("input", bound("site", { maxlength: 64 }))),
      isOneOf("close", "reopen") && field("Day", h("input", bound("on", { type: "date" }))),
      isOneOf("close") && field("Through (optional)", h("input", bound("through", { type: "date" }))),
      isOneOf("shed", "pause") && field("Hours", h("input", bound("hours", { type: "number", min: 0, step: "any" }))),
      field("Note (optional)", h("input", bound("note", { maxlength: 200 }))),
    ),
    h("div.row", h("button.button.main", "Review…"), h("span.bad", { role: "alert" }, draft.problem)),
  );
}

/** A line for each kind of progress that some site has made, with the sites' names and any reasons. */
function answerLines(command) {
  return Object.entries(PROGRESS).map(([progress, [tone, words]]) => {
    const count = command[progress];
    if (count === 0) return null;
    const answers = command.answers.filter((answer) => answer.progress === progress);
    const names = answers.map(({ site, reason }) => (reason ? `${site} (${reason})` : site));
    const unnamed = count - names.length;
    const more = unnamed > 0 && `${whole(unnamed)} ${names.length > 0 ? "more" : "sites"}`;
    return h("span", { key: progress }, h("b", { class: tone }, `${words}: `), joined([...names, more]));
  });
}

export function commandList({ clock }, commands) {
  const item = (command) =>
    h(
      "li",
      { key: command.id },
      h(
        "div.text",
        h("b", `${command.what}, at ${command.target}`),
        h("small", joined([`${clock.moment(command.issued_ms)}, by ${command.by}`, command.note], ": ")),
        answerLines(command),
      ),
    );
  return h("ul.items", { id: "commands" }, commands.map(item));
}

export function commandsView(fleet, { name }) {
  const contents = (list) => [
    card(null, fleet.can_change ? commandForm(fleet, list, name) : h("p.faint", READ_ONLY)),
    card(
      "Given",
      list.total > 0 ? commandList(fleet, list.rows) : h("p.faint", "No command has been given."),
      cutNotice(list, "“hushvent fleet commands” lists them all."),
    ),
  ];
  return [h("h1", "Commands"), whenLoaded(follow(PATH), "The list of commands", contents)];
}
