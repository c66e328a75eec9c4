// Charts that share a time axis, and their values at a chosen time. That time is the address's `at`.
//
// An axis has a `clock`, a `span` of two times, and the time `atMs` that is chosen. It may have `shades`, which are spans.
// A chart has a `title`, a `measure` and `lines`. It may have a `band`, and start `fromZero`.
// A line has a `name`, `points` of a time and a value, and `holdMs`, for which a point stands. It may be `dashed`, or
// drawn in `steps`. A band is a line whose values are pairs.

import { h } from "./dom.js";
import { amend, preview, route } from "./router.js";
import { HOUR_MS, MINUTE_MS, QUARTER_MS } from "./time.js";
import { field } from "./widgets.js";

const COLOURS = 5;
const SLIDER_STEP_MS = 5 * MINUTE_MS;

/** The time that the address has chosen, if it is within the span. */
export function chosenTime([fromMs, untilMs], usualMs) {
  const atMs = Number(route.params.at);
  return atMs >= fromMs && atMs <= untilMs ? atMs : usualMs;
}

export function valueAt({ points, holdMs }, atMs) {
  const [timeMs, value] = points.findLast(([timeMs]) => timeMs <= atMs) ?? [];
  return atMs - timeMs <= holdMs ? value : null;
}

export const hasValues = (line) => line?.points.some(([, value]) => value != null);

export function timeSlider({ clock, span, atMs }) {
  const slider = h("input", {
    type: "range",
    min: Math.ceil(span[0] / SLIDER_STEP_MS) * SLIDER_STEP_MS,
    max: span[1] - 1,
    step: SLIDER_STEP_MS,
    value: String(atMs),
    "aria-valuetext": clock.moment(atMs),
    oninput: ({ target }) => preview({ at: target.value }),
    onchange: ({ target }) => amend({ at: target.value }),
  });
  return field(`Values at ${clock.moment(atMs)}`, slider);
}

/** A chart without any value is left out. */
export function chart(axis, { title, measure, lines: allLines, band, fromZero }) {
  const lines = allLines.map((line, index) => ({ ...line, colour: `line-${index % COLOURS}` })).filter(hasValues);
  if (!lines.length) return null;
  const bands = hasValues(band) ? [band] : [];
  const values = [...lines, ...bands].flatMap(({ points }) => points.flatMap(([, value]) => value ?? []));
  const levels = roundLevels([...values.map(measure.convert), ...(fromZero ? [0] : [])]);
  const scale = scaleOf(axis.span, levels, measure);
  const caption = measure.unit ? `${title}, ${measure.unit}` : title;

  const shapes = [
    h("path.shade", {
      d: (axis.shades ?? []).map(([fromMs, untilMs]) => box(scale.x(fromMs), scale.x(untilMs), 0, 100)).join(""),
    }),
    h("path.grid", { d: levels.map((level) => `M0 ${scale.level(level)}H100`).join("") }),
    bands.map((each) => h("path.band", { d: bandPath(each, scale) })),
    lines
      .toReversed()
      .map((line) => h("path.line", { key: line.name, class: styleOf(line), d: linePath(line, scale) })),
    h("path.cursor", { d: `M${scale.x(axis.atMs)} 0V100` }),
  ];
  const plot = h(
    "div.plot",
    { onclick: (event) => chooseAtPointer(event, axis.span) },
    h("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none", role: "img", "aria-label": caption }, shapes),
    levels.map((level) => h("span.axis.y", { style: `top: ${scale.level(level)}%` }, measure.level?.(level) ?? level)),
    timeLabels(axis, scale),
  );
  return h("figure", { key: title }, h("figcaption", h("b", caption), legend(axis, measure, lines, bands)), plot);
}

const styleOf = (line) => (line.dashed ? `${line.colour} dashed` : line.colour);

function legend({ atMs }, measure, lines, bands) {
  const entry = (style, name, text) => h("span.key", { key: name }, h("i", { class: style }), `${name} `, h("b", text));
  const range = (pair) => pair?.map(measure.number).join(" to ") ?? "–";
  return [
    lines.map((line) => entry(styleOf(line), line.name, measure.number(valueAt(line, atMs)))),
    bands.map((band) => entry("band", band.name, range(valueAt(band, atMs)))),
  ];
}

function chooseAtPointer(event, [fromMs, untilMs]) {
  const { left, width } = event.currentTarget.getBoundingClientRect();
  const share = Math.min(Math.max((event.clientX - left) / width, 0), 1);
  amend({ at: Math.floor((fromMs + share * (untilMs - fromMs)) / SLIDER_STEP_MS) * SLIDER_STEP_MS });
}

/** Gives places in percent of the plot. */
function scaleOf([fromMs, untilMs], levels, measure) {
  const level = (shown) => (100 - (100 * (shown - levels[0])) / (levels.at(-1) - levels[0])).toFixed(1);
  return {
    x: (ms) => ((100 * (ms - fromMs)) / (untilMs - fromMs)).toFixed(2),
    y: (value) => level(measure.convert(value)),
    level,
  };
}

/** Two to six round values that span `values`. */
function roundLevels(values) {
  const low = Math.min(...values);
  const high = Math.max(...values);
  const isOnOff = low === 0 && high <= 1 && values.every(Number.isInteger);
  if (isOnOff) return [0, 1];
  const rough = (high - low || Math.abs(high)) / 4;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
  const first = Math.floor(low / step);
  const count = Math.max(Math.ceil(high / step) - first, 1) + 1;
  return Array.from({ length: count }, (_, index) => Number(((first + index) * step).toPrecision(10)));
}

const box = (left, right, top, bottom) => `M${left} ${top}H${right}V${bottom}H${left}Z`;

/** A line breaks where a value is missing, and across an outage. */
function linePath({ points, holdMs, steps }, scale) {
  let path = "";
  let lastMs = null;
  for (const [timeMs, value] of points) {
    if (value == null) {
      lastMs = null;
      continue;
    }
    const x = scale.x(timeMs);
    const y = scale.y(value);
    if (lastMs == null || timeMs - lastMs > holdMs) path += `M${x} ${y}h0`;
    else path += steps ? `H${x}V${y}` : `L${x} ${y}`;
    lastMs = timeMs;
  }
  return path;
}

function bandPath({ points, holdMs }, scale) {
  let path = "";
  for (const [index, [timeMs, pair]] of points.entries()) {
    const untilMs = Math.min(points[index + 1]?.[0] ?? Infinity, timeMs + holdMs);
    if (pair) path += box(scale.x(timeMs), scale.x(untilMs), scale.y(pair[1]), scale.y(pair[0]));
  }
  return path;
}

/** Midnight is labelled with its day. A phone shows every other label. */
function timeLabels({ clock, span: [fromMs, untilMs] }, scale) {
  const everyHours = untilMs - fromMs > 30 * HOUR_MS ? 6 : 3;
  const labels = [];
  for (let ms = Math.ceil(fromMs / QUARTER_MS) * QUARTER_MS; ms < untilMs - HOUR_MS; ms += QUARTER_MS) {
    const time = clock.time(ms);
    const [hour, minute] = time.split(":").map(Number);
    if (minute !== 0 || hour % everyHours !== 0) continue;
    const kind = hour % (2 * everyHours) === 0 ? null : "wide";
    const text = hour === 0 ? h("b", clock.shortDay(clock.date(ms))) : time;
    labels.push(h("span.axis.x", { class: kind, style: `left: ${scale.x(ms)}%` }, text));
  }
  return labels;
}
