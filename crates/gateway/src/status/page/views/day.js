// One day of a zone or an air handler, with which a complaint can be answered.

import { chart, chosenTime, timeSlider, valueAt } from "../parts/chart.js";
import { h } from "../parts/dom.js";
import { follow, whenLoaded } from "../parts/remote.js";
import { addressWith, amend, withQuery } from "../parts/router.js";
import { joined } from "../parts/text.js";
import { HOUR_MS, addDays, isDate, lengthInWords } from "../parts/time.js";
import { buttonLink, card, facts, field } from "../parts/widgets.js";
import { keyInWords } from "../site/measures.js";
import { withConsequences } from "../site/model.js";
import { heading } from "./common.js";
import { chartsOf } from "./day_charts.js";
import { logList } from "./log.js";
import { faultList } from "./repairs.js";

const RELEASED = "The existing controls";
/** Who was in control under each of the history's statuses, with a tone. */
const STATUSES = {
  controlled: ["hushvent"],
  coasting: ["hushvent, on an estimate while a sensor was bad", "warn"],
  protecting: ["hushvent's protection", "bad"],
  overridden: ["An override at the BAS, at a stronger priority than hushvent's", "warn"],
  unknown: ["Not known: a write or a release had failed, or an old command was found", "bad"],
  stopped: [`${RELEASED}: the gateway was stopped`, "warn"],
  "stopped-holding": ["Not known: the gateway was stopped, and could not release some points", "bad"],
  "no-record": ["Not known: there is no record, so the gateway was not running or could not write", "bad"],
  released: [RELEASED],
  shadow: [`${RELEASED}: hushvent was writing nothing`],
  "switched-off": [RELEASED],
  "bad-sensor": [`${RELEASED}: a sensor was bad`, "warn"],
  "no-plan": [`${RELEASED}: hushvent had no valid plan`, "warn"],
  "not-obeyed": [`${RELEASED}: hushvent's commands did not land`, "warn"],
  "out-of-reach": [`${RELEASED}: air alone could not hold the zone`, "warn"],
};
const OURS = ["controlled", "coasting", "protecting"];
const OUTAGES = ["stopped", "stopped-holding", "no-record"];
const OVERRIDES = { pause: "paused", occupy: "opened", close: "closed", shift: "band moved", shed: "shedding load" };
const EXCURSIONS = { cold: "Too cold", warm: "Too warm", stuffy: "High CO₂", unread: "No reading" };

export function dayView(site, { name, day, at }) {
  const { today } = site.clock;
  // A time that was chosen today must lead to the same day when its address is opened tomorrow.
  const dayOfTime = /^\d{12,13}$/.test(at) ? site.clock.date(Number(at)) : today;
  const date = isDate(day) ? day : dayOfTime;
  // A day that is over does not change.
  const history = follow(withQuery("history", { name, day: date }), date < today ? "over" : site.version);
  return [
    heading(site, "History", name),
    dayPicker(site, date),
    whenLoaded(history, "This day", (record) => dayRecord(site, name, date, record)),
  ];
}

function dayPicker({ clock }, date) {
  const onchange = ({ target }) => isDate(target.value) && amend({ day: target.value, at: null });
  const to = (day) => addressWith({ day, at: null });
  return h(
    "nav.row.days",
    { "aria-label": "Which day" },
    buttonLink(to(addDays(date, -1)), "‹", "The day before"),
    h("input", { type: "date", "aria-label": "Day", value: date, onchange }),
    buttonLink(to(addDays(date, 1)), "›", "The day after"),
    buttonLink(to(clock.today), "Today"),
  );
}

function dayRecord(site, name, date, record) {
  const { clock } = site;
  if (date > clock.today && !record.times_ms.length) return card(null, h("p.faint", "That day has not come yet."));
  const hasReadings = record.times_ms.length > 0;
  const isZone = "temperature" in record.lines;
  return [
    card(clock.day(date), h("p", { id: "summary" }, summary(site, record)), isZone && excursionList(site, record)),
    card("Who was in control", controlList(site, record)),
    hasReadings && readings(site, date, record),
    faultsOfDay(site, name, record.span_ms),
    record.events.length > 0 && card("What happened", logList(site, record.events.toReversed(), { isOneDay: true })),
  ];
}

const totalMs = (spells) => spells.reduce((sum, spell) => sum + spell.until_ms - spell.from_ms, 0);

/** It claims nothing for hours without a record. */
function summary({ measures: { temperature } }, { lines, times_ms, control, excursions }) {
  if (!times_ms.length) return "The history has no readings of this day.";
  const unseenMs =
    totalMs(control.filter((spell) => OUTAGES.includes(spell.status))) +
    totalMs(excursions.filter((spell) => spell.kind === "unread"));
  const unseen = unseenMs > 0 && `There are no readings for ${lengthInWords(unseenMs)}.`;
  const known = (lines.temperature ?? lines.supply_temperature).filter((celsius) => celsius != null);
  if (!known.length) return "It had no temperature reading.";
  const range = `${lines.temperature ? "The temperature" : "The supply air"} ranged from ${temperature.range([Math.min(...known), Math.max(...known)])}.`;
  if (!lines.band_min?.some((celsius) => celsius != null)) return joined([range, unseen], " ");

  const outside = excursions.filter((spell) => spell.kind === "cold" || spell.kind === "warm");
  const kept = unseen ? "While it was read, it kept to its band." : "It kept to its band.";
  const band = outside.length ? `It was too warm or too cold for ${lengthInWords(totalMs(outside))} in all.` : kept;
  const stuffy = excursions.filter((spell) => spell.kind === "stuffy");
  const air = stuffy.length > 0 && `Counted separately, CO₂ was high for ${lengthInWords(totalMs(stuffy))}.`;
  return joined([range, band, air, unseen], " ");
}

/** The spell's times lead to the values at `atMs`. */
function spellItem({ clock }, record, spell, atMs, tone, text) {
  const until = spell.until_ms === record.span_ms[1] ? "24:00" : clock.time(spell.until_ms);
  const from = clock.time(spell.from_ms);
  const when = h("a.when", { href: addressWith({ at: atMs }) }, from === until ? from : `${from}–${until}`);
  return h("li", { key: `${spell.from_ms} ${spell.kind}` }, when, h("span.text", { class: tone }, text));
}

/** A spell can outlast the occupied hours, and so have more than one limit. */
function changeOfLimit({ temperature }, { lines, times_ms }, { kind, from_ms, until_ms }) {
  const line = { cold: lines.band_min, warm: lines.band_max }[kind] ?? [];
  const isInSpell = (index) => from_ms <= times_ms[index] && times_ms[index] < until_ms;
  const limits = line.filter((celsius, index) => celsius != null && isInSpell(index));
  if (new Set(limits.map(temperature.number)).size < 2) return null;
  return `During this spell the limit ranged from ${temperature.range([Math.min(...limits), Math.max(...limits)])}`;
}

function excursionList(site, record) {
  const item = (spell) => {
    const { kind, worst } = spell;
    const measure = kind === "stuffy" ? site.measures.co2 : site.measures.temperature;
    const detail =
      worst &&
      `${measure.text(worst.value)} at ${site.clock.time(worst.time_ms)}, when the limit was ${measure.text(worst.limit)}`;
    return spellItem(
      site,
      record,
      spell,
      worst?.time_ms ?? spell.from_ms,
      "warn",
      joined([joined([EXCURSIONS[kind], detail], ": "), changeOfLimit(site.measures, record, spell)], ". "),
    );
  };
  return record.excursions.length > 0 && h("ul.items", { id: "excursions" }, record.excursions.map(item));
}

function controlInWords({ status, overrides, fault }) {
  const who = STATUSES[status]?.[0] ?? "Not recorded";
  const kinds = overrides?.split(" ").map((kind) => OVERRIDES[kind]) ?? [];
  return joined([who, ...kinds, fault && `fault: ${keyInWords(fault)}`], "; ");
}

function controlList(site, record) {
  const item = (spell) =>
    spellItem(site, record, spell, spell.from_ms, STATUSES[spell.status]?.[1], controlInWords(spell));
  return h("ul.items", { id: "spells" }, record.control.map(item));
}

function readings(site, date, record) {
  const { clock } = site;
  const span = record.span_ms;
  const noonMs = span[0] + 12 * HOUR_MS;
  const usualMs =
    date === clock.today
      ? record.times_ms.at(-1)
      : (record.times_ms.find((ms) => ms >= noonMs) ?? record.times_ms.at(-1));
  const atMs = chosenTime(span, usualMs);
  const others = record.control.filter((spell) => spell.status && !OURS.includes(spell.status));
  const axis = { clock, span, atMs, shades: others.map((spell) => [spell.from_ms, spell.until_ms]) };
  const charts = chartsOf(site, record);
  const onchange = ({ target }) => target.value && amend({ at: clock.instant(`${date}T${target.value}`) });
  return card(
    "Readings and setpoints",
    h("div.fields", field("Time", h("input", { type: "time", value: clock.time(atMs), onchange }))),
    timeSlider(axis),
    h("div.readout", readout(record, charts, atMs)),
    others.length > 0 && h("p.faint", "In the grey hours, hushvent was not in control."),
    charts.map((each) => chart(axis, each)),
  );
}

/** Every value at one time. A command that did not hold is marked, so that nobody takes it for the setpoint. */
function readout(record, charts, atMs) {
  const spell = record.control.findLast((each) => each.from_ms <= atMs && atMs <= each.until_ms);
  if (!spell) return h("p.faint", "That time has not come yet.");
  const rows = [["In control", controlInWords(spell), STATUSES[spell.status]?.[1]]];
  if (OUTAGES.includes(spell.status)) return facts(rows);

  const doubt = { overridden: " (hushvent's; may be overridden)", unknown: " (hushvent's; may not have held)" }[
    spell.status
  ];
  const remark = !spell.status || OURS.includes(spell.status) ? "" : (doubt ?? " (not written)");
  for (const { measure, lines, band } of charts) {
    for (const line of lines) {
      const value = valueAt(line, atMs);
      if (value != null) rows.push([line.name, measure.text(value) + (line.isCommand ? remark : "")]);
    }
    const ends = band && valueAt(band, atMs);
    if (ends) rows.push([band.name, measure.range(ends)]);
  }
  return facts(rows);
}

/** Those that have cleared since still have their evidence. */
function faultsOfDay(site, name, [fromMs, untilMs]) {
  const list = follow("faults", site.version).value;
  if (!list) return null;
  const wasOpen = (fault) =>
    fault.equipment === name && fault.since_ms < untilMs && (fault.cleared_ms ?? Infinity) >= fromMs;
  const faults = [...withConsequences(list.open), ...list.cleared].filter(wasOpen);
  return faults.length > 0 && card("Faults", faultList(site, faults));
}
