// The list of repairs, and one fault with its evidence.

import { propose } from "../parts/actions.js";
import { chart, chosenTime, timeSlider } from "../parts/chart.js";
import { h } from "../parts/dom.js";
import { follow, whenLoaded } from "../parts/remote.js";
import { address } from "../parts/router.js";
import { capitalised, joined } from "../parts/text.js";
import { DAY_MS } from "../parts/time.js";
import { buttonLink, card, facts, field } from "../parts/widgets.js";
import { PRIORITY_TONES } from "../site/condition.js";
import { measure } from "../site/measures.js";
import { withConsequences } from "../site/model.js";
import { PLAN_HOLD_MS, READ_ONLY, heading } from "./common.js";

const PATH = "faults";

export function repairsView(site, { name }) {
  const lists = (list) => {
    const isOwn = (fault) => fault.equipment === name;
    const open = name ? withConsequences(list.open).filter(isOwn) : list.open;
    const cleared = list.cleared.filter((fault) => (name ? isOwn(fault) : fault.cause == null || fault.is_danger));
    return [
      card("Open", open.length ? faultList(site, open) : h("p.faint", "No fault is open.")),
      cleared.length > 0 && card("Cleared", faultList(site, cleared)),
    ];
  };
  return [heading(site, "Repairs", name), whenLoaded(follow(PATH), "The list of repairs", lists)];
}

function monthlyCost({ per_month, currency, kwh_per_month }) {
  if (per_month != null) return joined(["costs about", per_month.toFixed(0), currency, "a month"], " ");
  return kwh_per_month == null ? "" : `wastes about ${kwh_per_month.toFixed(0)} kWh a month`;
}

const titleOf = (fault) => `${fault.equipment}: ${fault.summary}`;

/** Until the next step takes a repair in, `cleared_ms` is the mark's time. That is the wall clock's, not the building's. */
function whenCleared(clock, { cleared_ms, repaired }) {
  return cleared_ms === repaired?.time_ms ? "just now" : clock.moment(cleared_ms);
}

export function faultList({ clock }, faults) {
  const item = (fault) => {
    const isOpen = fault.cleared_ms == null;
    const remarks = joined([
      `since ${clock.moment(fault.since_ms)}`,
      !isOpen && `${fault.repaired ? "marked repaired" : "cleared"} ${whenCleared(clock, fault)}`,
      isOpen && monthlyCost(fault.cost),
      fault.consequences.length && `explains ${fault.consequences.length} more`,
      isOpen && fault.acknowledged && "acknowledged",
    ]);
    const priority = h("b", { class: isOpen && PRIORITY_TONES[fault.priority] }, capitalised(fault.priority));
    const title = h("a", { href: address("fault", { id: fault.id }) }, titleOf(fault));
    return h(
      "li",
      { key: `${fault.id} ${fault.cleared_ms}` },
      h("div.text", title, h("small", priority, `, ${remarks}`)),
    );
  };
  return h("ul.items.faults", faults.map(item));
}

const find = (list, id) => [...withConsequences(list.open), ...list.cleared].find((fault) => fault.id === id);

export function faultView(site, params) {
  const id = Number(params.id);
  return whenLoaded(follow(PATH), "This fault", (list) => {
    const fault = find(list, id);
    if (!fault) return [h("h1", "No such fault"), h("p", "It is neither open nor among those that were last cleared.")];
    const cause = find(list, fault.cause);
    return [
      h("h1", titleOf(fault)),
      card(null, faultFacts(site, fault), h("div.row", links(site, fault))),
      fault.cleared_ms == null && card(null, list.can_change ? markForm(fault) : h("p.faint", READ_ONLY)),
      cause && card("Its cause", faultList(site, [cause])),
      fault.consequences.length > 0 && card("It explains", faultList(site, fault.consequences)),
      evidenceCharts(site, fault),
    ];
  });
}

function faultFacts({ clock }, fault) {
  const isOpen = fault.cleared_ms == null;
  const marked = (mark, when) => joined([`${when}, by ${mark.by}`, mark.note], ": ");
  const clearing = fault.is_danger
    ? "By itself, once the readings show that the danger is over."
    : "By itself, once its check can run again and passes. After a repair, mark it repaired to clear it at once.";
  return facts([
    ["At stake", capitalised(fault.priority), isOpen && PRIORITY_TONES[fault.priority]],
    ["Since", clock.moment(fault.since_ms) + (fault.has_returned ? ". It was marked repaired, and has returned." : "")],
    ["Evidence", `As seen on ${clock.moment(fault.evidence_ms)}: ${fault.evidence}`],
    ["To do", fault.check],
    fault.cost.method && ["Cost", joined([capitalised(monthlyCost(fault.cost)), fault.cost.method], ". ")],
    fault.acknowledged && ["Acknowledged", marked(fault.acknowledged, clock.moment(fault.acknowledged.time_ms))],
    isOpen && ["It clears", clearing],
    !isOpen && fault.repaired && ["Marked repaired", marked(fault.repaired, whenCleared(clock, fault))],
    !isOpen && !fault.repaired && ["Cleared", clock.moment(fault.cleared_ms)],
  ]);
}

function links(site, { equipment: name, evidence_ms }) {
  if (!site.equipment.has(name)) return null;
  const thatDay = address("day", { name, day: site.clock.date(evidence_ms), at: evidence_ms });
  return [buttonLink(address("equipment", { name }), `${name} now`), buttonLink(thatDay, "That day's history")];
}

function markForm(fault) {
  const button = (text, action) => {
    const onclick = ({ target }) => propose(action(fault, target.form.elements.note.value));
    return h("button.button", { key: text, type: "button", onclick }, text);
  };
  const buttons = [
    !fault.acknowledged && button("Acknowledge…", acknowledging),
    !fault.is_danger && button("Mark repaired…", repairing),
  ];
  if (!buttons.some(Boolean)) return h("p.faint", "It has been acknowledged, and only the readings can clear it.");
  const note = field("Note (optional)", h("input", { name: "note", maxlength: 200 }));
  return h("form.stack", { key: fault.id, onsubmit: (event) => event.preventDefault() }, note, h("div.row", buttons));
}

function acknowledging(fault, note) {
  const effect = fault.is_danger
    ? "Its reminders stop. It stays open until the danger is over."
    : "It stays open, and shows that you know of it.";
  return {
    title: "Acknowledge this fault",
    sentences: [`${titleOf(fault)}.`, `${effect} This cannot be taken back.`],
    button: "Acknowledge",
    path: PATH,
    body: { id: fault.id, action: "acknowledge", note },
    outcome: (list) => (find(list, fault.id)?.acknowledged ? { sentences: ["It is acknowledged."] } : null),
  };
}

function repairing(fault, note) {
  const comeback = "If the fault is still there, it will be raised again.";
  return {
    title: "Mark this fault repaired",
    sentences: [
      `${titleOf(fault)}.`,
      `It is cleared, and its check starts afresh. This cannot be taken back. ${comeback}`,
    ],
    button: "Mark repaired",
    path: PATH,
    body: { id: fault.id, action: "repaired", note },
    outcome: (list) => (find(list, fault.id)?.repaired ? { sentences: ["It is marked repaired.", comeback] } : null),
  };
}

/** The gateway gives these in the site's units already. It refuses if a fault has no chart. */
function evidenceCharts({ clock }, fault) {
  const resource = follow(`${PATH}/${fault.id}`, fault.evidence_ms);
  if (resource.isRefused) return null;
  const charts = ({ times_ms, panels }) => {
    const span = [times_ms.at(-1) - DAY_MS, times_ms.at(-1)];
    const axis = { clock, span, atMs: chosenTime(span, span[1]) };
    const lineOf = ({ name, values }) => ({
      name,
      points: times_ms.map((ms, index) => [ms, values[index]]),
      holdMs: PLAN_HOLD_MS,
    });
    const panel = ({ unit, series }) => {
      const digits = ["kg/s", "inH2O", "inH₂O"].includes(unit) ? 2 : 1;
      return chart(axis, { title: series[0].name, measure: measure(unit, digits), lines: series.map(lineOf) });
    };
    return [timeSlider(axis), panels.map(panel)];
  };
  return card("The day up to its evidence", whenLoaded(resource, "The chart", charts));
}
