// The site's power against its peaks, and the day-ahead plan's power and prices.

import { chart, chosenTime, timeSlider } from "../parts/chart.js";
import { h } from "../parts/dom.js";
import { follow, whenLoaded } from "../parts/remote.js";
import { joined } from "../parts/text.js";
import { DAY_MS } from "../parts/time.js";
import { card, facts } from "../parts/widgets.js";
import { measure } from "../site/measures.js";
import { PAST_HOLD_MS, PLAN_HOLD_MS, pointsOf } from "./common.js";

export function powerView(site) {
  const contents = (day) => [card(null, figures(site, day)), card("The last day, and the plan", charts(site, day))];
  return [h("h1", "Power"), whenLoaded(follow("site", site.version), "The power", contents)];
}

const priceOf = (status) => measure(joined([status.currency, "per kWh"], " "), 3);

function figures({ status, clock, measures: { power } }, day) {
  const hasMeter = status.power_w != null || status.meter_is_bad;
  const peakDay = day.peak_date ? `on ${clock.day(day.peak_date)}` : "on a day that is not on record";
  return facts([
    ["Last reading", hasMeter ? power.text(status.power_w) : "There is no meter.", status.meter_is_bad && "bad"],
    day.peak_today_w != null && ["Today's highest", power.text(day.peak_today_w)],
    status.peak_w > 0 && ["The month's peak", `${power.text(status.peak_w)}, ${peakDay}`],
    status.gas_w != null && ["Gas", power.text(status.gas_w)],
    status.price != null && ["Price", priceOf(status).text(status.price)],
  ]);
}

/** The plan gives each stage's value at its end, and a chart holds a value from its start. */
function stagesOf(nowMs, line) {
  const ends = pointsOf(nowMs, line);
  const starts = ends.map(([, value], index) => [ends[index - 1]?.[0] ?? nowMs, value]);
  return { points: [...starts, ...ends.slice(-1)], holdMs: PLAN_HOLD_MS, dashed: true, steps: true };
}

function charts({ status, clock, measures }, day) {
  const nowMs = day.time_ms;
  const span = [nowMs - DAY_MS, day.planned_w.length ? nowMs + DAY_MS : nowMs];
  const axis = { clock, span, atMs: chosenTime(span, nowMs) };
  const lines = [
    { name: "Measured", points: pointsOf(nowMs, day.power_w), holdMs: PAST_HOLD_MS },
    { name: "Planned", ...stagesOf(nowMs, day.planned_w) },
    { name: "The month's peak", points: span.map((ms) => [ms, status.peak_w || null]), holdMs: Infinity, dashed: true },
  ];
  const prices = [{ name: "Price", ...stagesOf(nowMs, day.price) }];
  return [
    timeSlider(axis),
    chart(axis, { title: "Power", measure: measures.power, lines, fromZero: true }),
    status.price != null && chart(axis, { title: "Price", measure: priceOf(status), lines: prices, fromZero: true }),
  ];
}
