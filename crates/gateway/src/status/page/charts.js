// Elements, values in the chosen units, and charts whose times are in hours from now, or from a past day's midnight.
// Names come from configurations and devices, so everything is inserted as text, never as markup.

const CFM_PER_KG_S = 1765.73;
const LONGEST_JOIN_H = 1.1;

export const byId = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

export async function get(path, options = {}) {
  const response = await fetch(new URL(path, location.origin + location.pathname), { signal: AbortSignal.timeout(8000), ...options });
  if (!response.ok) throw new Refusal((await response.text()).trim());
  return response.json();
}

/** The gateway has answered, and said why not. */
export class Refusal extends Error {}

/** On the building's clock, wherever the reader is. */
export function moment(status, time_ms, parts = { dateStyle: "medium", timeStyle: "short" }) {
  return new Date(time_ms).toLocaleString([], { hourCycle: "h23", timeZone: status.time_zone ?? undefined, ...parts });
}

export const sentence = (text) => text[0].toUpperCase() + text.slice(1);

export function facts(rows) {
  return element("dl", "", ...rows.flatMap(([name, value, tone]) => [element("dt", "", name), element("dd", tone, value)]));
}

function measure(unit, digits, convert = (value) => value) {
  const number = (value) => (value == null ? "–" : convert(value).toFixed(digits));
  return { unit, convert, number, text: (value) => (value == null ? "no reading" : `${number(value)} ${unit}`) };
}

export function measures(status) {
  const us = status.units === "us";
  return {
    temperature: us ? measure("°F", 1, (celsius) => 1.8 * celsius + 32) : measure("°C", 1),
    flow: us ? measure("cfm", 0, (kg_s) => kg_s * CFM_PER_KG_S) : measure("kg/s", 2),
    co2: measure("ppm", 0),
    power: measure("kW", 1, (watts) => watts / 1e3),
    price: measure("", 3),
    pressure: us ? measure("inH₂O", 2, (pascals) => pascals / 248.84) : measure("Pa", 0),
    percent: measure("%", 0),
    mode: { text: (value) => (value == null ? "–" : value ? "occupied" : "unoccupied") },
  };
}

/** Each output's name for people, and its measure. */
const OUTPUTS = {
  flow_setpoint: ["Flow", "flow"],
  min_flow_setpoint: ["Least flow", "flow"],
  heating_min_flow_setpoint: ["Flow for heating", "flow"],
  temperature_setpoint: ["Set-point", "temperature"],
  heating_setpoint: ["Heating", "temperature"],
  cooling_setpoint: ["Cooling", "temperature"],
  supply_temperature_setpoint: ["Supply air", "temperature"],
  outdoor_air_setpoint: ["Least outdoor air", "flow"],
  outdoor_damper_setpoint: ["Outdoor damper", "percent"],
  duct_pressure_setpoint: ["Duct pressure", "pressure"],
  occupancy_command: ["Mode", "mode"],
};

export function row(tag, cells) {
  return element("tr", "", ...cells.map(([text, tone]) => element(tag, tone, text)));
}

/** What is written, or would be, beside what the building's own controls have. */
export function outputTable(status, outputs) {
  const hasOwn = outputs.some(({ own }) => own != null);
  const rows = outputs.map(({ key, command, own }) => {
    const [name, kind] = OUTPUTS[key];
    const shown = (value) => [value == null ? "–" : measures(status)[kind].text(value)];
    return row("td", [[name], shown(command), ...(hasOwn ? [shown(own)] : [])]);
  });
  const heading = [["Point"], [status.shadow ? "hushvent would write" : "hushvent writes"], ...(hasOwn ? [["The building has"]] : [])];
  return hasOwn || outputs.some(({ command }) => command != null) ? element("table", "outputs", row("th", heading), ...rows) : "";
}

function shape(tag, attributes) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

function label(axis, percent, text) {
  const node = element("span", `axis ${axis}`, text);
  node.style[axis === "x" ? "left" : "top"] = `${percent}%`;
  return node;
}

/** Three to five round values that span `values`. */
function ticks(values) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const rough = (high - low || Math.abs(high) || 1) / 3;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
  const first = Math.floor(low / step);
  const count = Math.max(Math.ceil(high / step) - first, 1) + 1;
  return Array.from({ length: count }, (_, index) => Number(((first + index) * step).toPrecision(10)));
}

/** `hour` is the building's time of day now. `draw` is given the place across of a time. */
function plot(title, legend, hour, [from, to], className, draw) {
  const across = (hours) => ((100 * (hours - from)) / (to - from)).toFixed(2);
  const every = (to - from) / (innerWidth < 700 ? 4 : 8);
  const times = [];
  for (let clock = Math.ceil((hour + from + 0.5) / every) * every; clock - hour < to - 0.5; clock += every) times.push(clock);
  const clockLabel = (clock) => label("x", across(clock - hour), `${String((clock + 48) % 24).padStart(2, "0")}:00`);

  const { shapes, labels = [] } = draw(across);
  const svg = shape("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none", role: "img", "aria-label": title });
  svg.append(...shapes, shape("path", { class: "now", d: from < 0 ? `M${across(0)} 0V100` : "" }));
  const caption = element("figcaption", "", title, element("span", "faint", legend));
  return element("figure", "", caption, element("div", `plot ${className}`, svg, ...labels, ...times.map(clockLabel)));
}

/** Lines are lists of [hours, value], and `bands` of [hours, [low, high]]. The charts of a panel share `span`. */
export function chart(name, { unit, convert }, { hour, span }, { past = [], dashed = [], grey = [], bands = [], fromZero, legend = "" }) {
  const within = (line) => line.filter(([hours]) => hours >= span[0] - 0.25 && hours <= span[1]);
  const values = [past, ...dashed, ...grey, bands].flatMap(within).flatMap(([, value]) => value ?? []);
  const levels = ticks([...values.map(convert), ...(fromZero || !values.length ? [0] : [])]);
  const down = (shown) => (100 - (100 * (shown - levels[0])) / (levels.at(-1) - levels[0])).toFixed(1);

  return plot(unit ? `${name}, ${unit}` : name, legend, hour, span, "", (across) => {
    const place = (hours, value) => `${across(hours)} ${down(convert(value))}`;
    const trace = (line) => line.map(([hours, value], index) => {
      if (value == null) return "";
      const joins = line[index - 1]?.[1] != null && hours - line[index - 1][0] < LONGEST_JOIN_H;
      return joins ? `L${place(hours, value)}` : `M${place(hours, value)}h0`;
    }).join("");
    const edge = (side) => bands.flatMap(([hours, band], index) =>
      [place(hours, band[side]), place(bands[index + 1]?.[0] ?? span[1], band[side])]);
    const shapes = [
      shape("path", { class: "grid", d: levels.map((level) => `M0 ${down(level)}H100`).join("") }),
      shape("path", { class: "band", d: bands.length ? `M${[...edge(0), ...edge(1).reverse()].join("L")}Z` : "" }),
      shape("path", { class: "second", d: grey.map(trace).join("") }),
      shape("path", { class: "planned", d: dashed.map(trace).join("") }),
      shape("path", { d: trace(past) }),
    ];
    return { shapes, labels: levels.map((level) => label("y", down(level), level)) };
  });
}

export function timeline(title, hour, times) {
  const draw = (across) => ({ shapes: [shape("path", { d: times.map((hours) => `M${across(hours)} 8V92`).join("") })] });
  return plot(title, "", hour, [-24, 0], "low", draw);
}
