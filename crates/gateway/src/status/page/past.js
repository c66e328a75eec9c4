// A past day of a zone or a handler, on one time axis, and the log.

import { chart, element, facts, measures, moment, sentence } from "./charts.js";

const AXIS = { hour: 0, span: [0, 24] };
const SLACK_K = 0.5;
const STATES = {
  controlled: "controlled by hushvent",
  coasting: "controlled on an estimate, with a bad sensor",
  protecting: "commanded by protection",
  overridden: "overridden at a stronger priority",
  unknown: "in unknown hands, since a write or a release failed or old commands were found",
  released: "on its own controls",
  "no-record": "no record, since the gateway was not running or could not write",
  shadow: "on its own controls",
  "switched-off": "on its own controls",
  "bad-sensor": "handed back for a bad sensor",
  "no-plan": "handed back for want of a plan",
  "not-obeyed": "handed back, since its commands did not land",
  "out-of-reach": "handed back, since air alone could not hold it",
};
const OVERRIDES = { pause: "paused", occupy: "opened", close: "closed", shift: "band moved", shed: "shedding load" };

function clock(hours) {
  const minutes = Math.round(60 * hours);
  return [Math.floor(minutes / 60), minutes % 60].map((part) => String(part).padStart(2, "0")).join(":");
}

export function logList(status, events, parts) {
  const list = facts(events.map(({ time_ms, text, equipment }) => [moment(status, time_ms, parts), equipment ? text : sentence(text)]));
  list.className = "log";
  return list;
}

/** In one sentence, so that a complaint can be answered without reading the charts. */
function comfort({ hours, lines }, temperature) {
  const outside = hours.map((hour, index) => {
    const [celsius, min, max] = [lines.temperature[index], lines.band_min[index], lines.band_max[index]];
    const by = celsius == null || min == null ? 0 : Math.max(min - celsius, celsius - max);
    return { hour, celsius, by, side: celsius < min ? "cold" : "warm", length: Math.min((hours[index + 1] ?? hour) - hour, 1) };
  }).filter(({ by }) => by > SLACK_K);
  const known = lines.temperature.filter((celsius) => celsius != null);
  if (!known.length) return "It had no reading.";
  const range = `It was between ${temperature.number(Math.min(...known))} and ${temperature.text(Math.max(...known))}`;
  if (!outside.length) return lines.band_min.some((min) => min != null) ? `${range}, and kept to its band.` : `${range}.`;
  const worst = outside.reduce((a, b) => (b.by > a.by ? b : a));
  const total = outside.reduce((sum, { length }) => sum + length, 0);
  return `${range}, and outside its band for ${total.toFixed(1)} h. At worst it was too ${worst.side}, with ${temperature.text(worst.celsius)} at ${clock(worst.hour)}.`;
}

function spellList(spells) {
  const words = ([state, fault, overrides]) =>
    [STATES[state], ...(overrides?.split(" ").map((kind) => OVERRIDES[kind]) ?? []), fault && `fault: ${fault.replaceAll("-", " ")}`].filter(Boolean);
  return facts(spells.map(([hour, states]) => [`from ${clock(hour)}`, sentence(words(states).join("; ") || "no fault"), states[1] ? "bad" : ""]));
}

export function pastDay(status, day) {
  const events = day.events.length ? [logList(status, day.events.toReversed(), { timeStyle: "short" })] : [];
  if (!day.hours.length) return [element("p", "faint", "The history has nothing of this day."), ...events];
  const { temperature, flow, co2, power, pressure, percent } = measures(status);
  const line = (name) => day.hours.map((hour, index) => [hour, day.lines[name]?.[index]]);
  const has = (name) => day.lines[name]?.some((value) => value != null);
  /** `dashed` and `grey` name lines and say what they are. A chart with no line at all is left out. */
  const drawn = (title, measure, past, { dashed = {}, grey = {}, shaded, ...more } = {}) => {
    const present = (lines) => Object.keys(lines).filter(has);
    const told = (lines, style) => (present(lines).length ? [`${[...new Set(present(lines).map((name) => lines[name]))].join(" and ")} ${style}`] : []);
    const legend = [...(shaded ? [`${shaded} shaded`] : []), ...told(dashed, "dashed"), ...told(grey, "grey")].join(", ");
    const lines = { past: line(past), dashed: present(dashed).map(line), grey: present(grey).map(line) };
    return has(past) || present(dashed).length ? chart(title, measure, AXIS, { ...lines, legend, ...more }) : "";
  };
  const onOff = { unit: "1 for on", convert: (value) => value };
  const shared = [drawn("Outdoors", temperature, "outdoor"), drawn("The site's power", power, "power", { fromZero: true })];
  if (!day.lines.temperature) {
    return [
      spellList(day.spells), ...events,
      drawn("Supply air", temperature, "supply_temperature", { dashed: { supply_temperature_setpoint: "set-point" }, grey: { mixed_temperature: "mixed air" } }),
      drawn("Fan", onOff, "running", { dashed: { occupancy_command: "occupied mode" }, fromZero: true }),
      drawn("Outdoor air", flow, "outdoor_air", { dashed: { outdoor_air_setpoint: "least" }, fromZero: true }),
      drawn("Outdoor damper's least position", percent, "outdoor_damper_setpoint", { fromZero: true }),
      drawn("Duct pressure set-point", pressure, "duct_pressure_setpoint", { fromZero: true }),
      ...shared,
    ];
  }
  const bands = day.hours.map((hour, index) => [hour, [day.lines.band_min[index], day.lines.band_max[index]]]).filter(([, [min]]) => min != null);
  const own = "the building's own";
  return [
    element("p", "", comfort(day, temperature)), spellList(day.spells), ...events,
    drawn("Temperature", temperature, "temperature", {
      bands, shaded: bands.length && "band",
      dashed: { heating_setpoint: "set-points", cooling_setpoint: "set-points" }, grey: { own_heating_setpoint: own, own_cooling_setpoint: own },
    }),
    drawn("CO₂", co2, "co2", { bands: [[0, [status.comfort.supply_ppm, status.comfort.limit_ppm]]], shaded: "up to the limit" }),
    drawn("Air flow", flow, "flow", { dashed: has("min_flow_setpoint") ? { min_flow_setpoint: "least" } : { command: "command" }, fromZero: true }),
    drawn("Air entering", temperature, "supply_temperature"),
    ...shared,
  ];
}
