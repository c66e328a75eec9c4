// The overrides of the site or of one piece of equipment, and the form that asks for one.

import { propose } from "../parts/actions.js";
import { afterDrawing, redraw } from "../parts/app.js";
import { h } from "../parts/dom.js";
import { follow, whenLoaded } from "../parts/remote.js";
import { counted, joined } from "../parts/text.js";
import { addDays, isDate } from "../parts/time.js";
import { card, field, select } from "../parts/widgets.js";
import { acknowledgingDangers, covers, ending, entriesOf, inWords, making, overruledMark } from "../site/overrides.js";
import { READ_ONLY, heading } from "./common.js";

const DAY_HOURS = [1, 2, 3, 4, 6, 8, 12, 24];
/** What can be asked for, and for how many hours. */
const CHOICES = {
  occupy: { text: "Open now", hours: DAY_HOURS },
  book: { text: "Open at a later time", hours: DAY_HOURS },
  close: { text: "Close for one or more days" },
  warmer: { text: "Warmer", hours: DAY_HOURS },
  cooler: { text: "Cooler", hours: DAY_HOURS },
  pause: { text: "Pause hushvent's control", hours: [1, 2, 4, 8, 24, 72, 168] },
  shed: { text: "Shed load", hours: [1, 2, 3, 4, 6], isForSiteOnly: true },
  acknowledge: { text: "Acknowledge dangers" },
};
const USUAL_HOURS = "2";
/** The gateway refuses a later day. */
const MAX_DAYS_AHEAD = 366;
/** An override that has just been made is a little younger than the status. */
const CLOCK_SLACK_MS = 10_000;

/** What has been typed. It goes when its form does, so that nothing carries over to other equipment. */
let draft = null;
let isDraftShown = false;

afterDrawing(() => {
  if (!isDraftShown) draft = null;
  isDraftShown = false;
});

export function overridesView(site, params) {
  const { name } = params;
  const isShown = (entry) => !name || covers(site, entry, name);
  const contents = (list) => {
    const listCard = card("In force and to come", overrideList(site, list, isShown));
    const formCard = card(
      `Override ${name ?? "the whole site"}`,
      list.can_change ? form(site, params, list) : h("p.faint", READ_ONLY),
    );
    // Whoever chose a day in the calendar came for the form, which a long list would push off a phone's screen.
    return params.on ? [formCard, listCard] : [listCard, formCard];
  };
  return [heading(site, "Overrides", name), whenLoaded(follow("overrides"), "The list of overrides", contents)];
}

export function endButton(site, entry) {
  return h(
    "button.button",
    { "aria-label": `End ${inWords(site, entry)}`, onclick: () => propose(ending(site, entry)) },
    entry.through ? "End all…" : "End…",
  );
}

export function overrideList(site, list, isShown) {
  const item = (entry) => {
    const stage = entry.span_s && 1000 * entry.span_s[0] > site.clock.nowMs + CLOCK_SLACK_MS ? "To come" : "In force";
    const overruled = overruledMark(site, entry, entriesOf(list));
    const origin = joined([`Set by ${entry.by}`, entry.note], ": ");
    const details = overruled ? [h("b.warn", overruled), h("small", origin)] : h("small", `${stage}. ${origin}`);
    return h(
      "li",
      { key: entry.id },
      h("div.text", h("span", inWords(site, entry)), details),
      list.can_change && endButton(site, entry),
    );
  };
  const entries = entriesOf(list).filter(isShown);
  return entries.length ? h("ul.items", { id: "overrides" }, entries.map(item)) : h("p.faint", "There is none.");
}

/** The calendar's links choose a day `on`. */
function newDraft({ name = null, on = "" }) {
  return { name, what: "", on, through: "", time: "", hours: USUAL_HOURS, steps: "2", note: "", problem: "" };
}

/** A change of the band is chosen in whole degrees Fahrenheit, or in half kelvins. */
const stepK = (site) => (site.status.units === "us" ? 1 / 1.8 : 0.5);

function form(site, params, list) {
  if (draft?.name !== (params.name ?? null)) draft = newDraft(params);
  isDraftShown = true;

  const bound = (key, more) => ({
    name: key,
    value: draft[key],
    oninput: ({ target }) => {
      draft[key] = target.value;
      draft.problem = "";
      redraw();
    },
    ...more,
  });
  const input = (label, key, more) => field(label, h("input", bound(key, more)));
  const choices = Object.entries(CHOICES).filter(([, choice]) => !choice.isForSiteOnly || !draft.name);
  const hours = CHOICES[draft.what]?.hours?.map(String);
  if (hours && !hours.includes(draft.hours)) draft.hours = USUAL_HOURS;
  const length = (count) => (count > 24 ? counted(count / 24, "day") : counted(Number(count), "hour"));
  const maxSteps = Math.floor(list.max_shift_k / stepK(site) + 1e-9);
  if (draft.steps > maxSteps) draft.steps = "1";
  const shifts = Array.from({ length: maxSteps }, (_, index) => [
    String(index + 1),
    site.measures.difference.text((index + 1) * stepK(site)),
  ]);

  return h(
    "form.stack",
    { id: "ask", novalidate: true, onsubmit: (event) => submit(event, site, list) },
    h(
      "div.fields",
      field("What", select(bound("what"), [["", "Choose…"], ...choices.map(([key, { text }]) => [key, text])])),
      !draft.what && params.on && input("Day", "on", { type: "date" }),
      (draft.what === "warmer" || draft.what === "cooler") && field("By", select(bound("steps"), shifts)),
      draft.what === "close" && [
        input("First day", "on", { type: "date" }),
        input("Last day (optional)", "through", { type: "date" }),
      ],
      draft.what === "book" && [input("Day", "on", { type: "date" }), input("From", "time", { type: "time" })],
      hours &&
        field(
          "For",
          select(
            bound("hours"),
            hours.map((count) => [count, length(count)]),
          ),
        ),
      input("Note (optional)", "note", { maxlength: 200 }),
    ),
    h("p.bad", { role: "alert" }, draft.problem),
    h("div.row", h("button.button.main", "Review…")),
  );
}

function submit(event, site, list) {
  event.preventDefault();
  draft.problem = problemOf(site.clock, event.target.elements);
  if (draft.problem) return redraw();
  const onDone = () => (draft = draft && newDraft({ name: draft.name }));
  const action =
    draft.what === "acknowledge" ? acknowledgingDangers(draft.name, draft.note) : making(site, requestOf(site), list);
  propose({ ...action, onDone });
}

/** Dates are judged when the form is sent, so a page that was left open overnight knows what today is. */
function problemOf(clock, fields) {
  const { what, on, through, time } = draft;
  if (!what) return "Choose what to do.";
  if (what !== "close" && what !== "book") return "";
  if (!isDate(on)) return "Choose a day.";
  if (on < clock.today) return `${clock.day(on)} is past. Today is ${clock.day(clock.today)}.`;
  const lastDay = what === "close" && isDate(through) && through > on ? through : on;
  if (lastDay > addDays(clock.today, MAX_DAYS_AHEAD))
    return `${clock.day(lastDay)} is more than a year ahead. In the building, today is ${clock.today}.`;
  if (what === "book") {
    if (!time) return "Choose a time.";
    return `${on}T${time}` < clock.local(clock.nowMs)
      ? `That time is past. It is ${clock.time(clock.nowMs)} in the building.`
      : "";
  }
  // A date that is only partly typed has no value.
  if (fields.through.validity.badInput || (through && !isDate(through))) return "Finish the last day, or clear it.";
  return through && through < on ? "The last day is before the first." : "";
}

function requestOf(site) {
  const { name, what, on, through, time, note } = draft;
  const seconds = 3600 * draft.hours;
  const kelvin = draft.steps * stepK(site);
  const particulars = {
    close: { action: "close", on, through: through > on ? through : undefined },
    book: { action: "occupy", at: `${on}T${time}`, seconds },
    warmer: { action: "shift", kelvin, seconds },
    cooler: { action: "shift", kelvin: -kelvin, seconds },
  };
  return { name, note, ...(particulars[what] ?? { action: what, seconds }) };
}
