// The table of zones, and one zone's panel.

import { byId, chart, element, facts, measures, moment, outputTable, sentence } from "./charts.js";

/** A sensor's noise and a controller's ripple stay within these. */
const SLACK_K = 0.5;
const SLACK_PPM = 50;
const [FAULT, UNCOMFORTABLE, WELL] = [0, 1, 2];

/** Each zone with all that the status says of it, and how much it needs attention. */
export function zonesOf(status) {
  const faults = Map.groupBy(Object.entries(status.bad_points), ([point]) => point.slice(0, point.lastIndexOf(".")));
  return status.zones.map((reported, index) => {
    const zone = { ...reported, ...status.rooms[index], index };
    [zone.by, zone.why] = status.control[index];
    zone.faults = (faults.get(zone.name) ?? []).map(([point, reason]) => `${point.slice(zone.name.length + 1)}: ${reason}`);
    zone.diagnosed = status.faults.filter((fault) => fault.equipment === zone.name);
    const [min, max] = zone.band_c;
    zone.tooCold = zone.temperature_c != null && zone.temperature_c < min - SLACK_K;
    zone.tooWarm = zone.temperature_c > max + SLACK_K;
    zone.stuffy = zone.occupied && zone.co2_ppm > status.comfort.limit_ppm + SLACK_PPM;
    return { ...zone, ...stateOf(zone) };
  });
}

function stateOf(zone) {
  const discomfort = [zone.tooCold && "too cold", zone.tooWarm && "too warm", zone.stuffy && "high CO₂"].filter(Boolean);
  const isOurs = zone.by === "hushvent";
  const point = zone.faults[0]?.split(":")[0].replaceAll("_", " ").replace("co2", "CO₂");
  if (point) return { rank: FAULT, state: `Bad ${point}${isOurs ? "" : ", handed back"}` };
  if (zone.diagnosed.length) return { rank: FAULT, state: sentence(zone.diagnosed[0].kind.replaceAll("-", " ").replace("co2", "CO₂")) };
  if (zone.ignores_commands) return { rank: FAULT, state: "Flow does not follow" };
  if (zone.write_fault || zone.overridden_at != null || ["bad-sensor", "not-obeyed"].includes(zone.status)) return { rank: FAULT, state: sentence(zone.why) };
  if (discomfort.length) return { rank: UNCOMFORTABLE, state: sentence(discomfort.join(", ")) };
  if (["no-plan", "out-of-reach"].includes(zone.status)) return { rank: UNCOMFORTABLE, state: sentence(zone.why) };
  if (zone.why.includes("paused")) return { rank: UNCOMFORTABLE, state: "Paused" };
  return { rank: WELL, state: isOurs ? (zone.occupied ? "Controlled" : "Controlled, empty") : "Own controller" };
}

export const describeFault = (status, { summary, since_ms, evidence, check }) =>
  `${sentence(summary)}, since ${moment(status, since_ms)}. ${evidence} ${check}`;

const toneOf = (zone) => ["bad", "warn", "faint"][zone.rank];
const range = (measure, ends) => ends.map(measure.number).join(" to ");

/** Its set-points if it takes any, and else its flow. */
function commandOf(zone, { temperature, flow }) {
  const command = (key) => zone.outputs.find((output) => output.key === key)?.command;
  if (command("temperature_setpoint") != null) return temperature.text(command("temperature_setpoint"));
  if (command("heating_setpoint") != null) return `${range(temperature, zone.setpoints_c)} ${temperature.unit}`;
  if (command("flow_setpoint") != null) return flow.text(command("flow_setpoint"));
  return command("min_flow_setpoint") == null ? "–" : `at least ${flow.text(command("min_flow_setpoint"))}`;
}

/** Rows are kept from step to step, so that neither the focus nor a click is lost. */
const rows = new Map();

function rowOf(zone, { temperature, flow, co2 }) {
  if (!rows.has(zone.name)) {
    const cells = Array.from({ length: 7 }, () => element("td", ""));
    rows.set(zone.name, element("tr", "", element("td", "", element("button", "link", zone.name)), ...cells));
  }
  const row = rows.get(zone.name);
  row.className = zone.rank === FAULT ? "zone fault" : "zone";
  row.dataset.zone = zone.name;
  [
    [zone.state, toneOf(zone)],
    [temperature.number(zone.temperature_c), zone.tooCold || zone.tooWarm ? "number warn" : "number"],
    [range(temperature, zone.band_c), "wide faint"],
    [co2.number(zone.co2_ppm), zone.stuffy ? "number warn" : "number"],
    [flow.number(zone.flow_kg_s), "number wide"],
    [commandOf(zone, { temperature, flow }), "wide"],
    [zone.handler ?? "–", "wide faint"],
  ].forEach(([textContent, className], index) => Object.assign(row.cells[index + 1], { textContent, className }));
  return row;
}

function groupRow(handler, zones) {
  if (!rows.has(`\0${handler}`)) rows.set(`\0${handler}`, element("tr", "group", Object.assign(element("th", ""), { colSpan: 8 })));
  const row = rows.get(`\0${handler}`);
  row.cells[0].textContent = `${handler || "No handler"}: ${zones.length} ${zones.length === 1 ? "zone" : "zones"}`;
  return row;
}

export function showZones(status, zones) {
  const shown = measures(status);
  byId("degrees").textContent = shown.temperature.unit;
  byId("flows").textContent = `Flow, ${shown.flow.unit}`;
  byId("commands").textContent = status.shadow ? "Would write" : "Command";
  byId("grouped").parentElement.hidden = !status.handlers.length;

  const words = byId("search").value.toLowerCase().split(/\s+/);
  const matches = (zone) => words.every((word) => `${zone.name} ${zone.handler ?? ""} ${zone.state}`.toLowerCase().includes(word));
  const sorted = zones.filter(matches).sort((a, b) => a.rank - b.rank || a.index - b.index);
  // A handler comes where its worst zone would.
  const groups = Map.groupBy(sorted, (zone) => (byId("grouped").checked ? (zone.handler ?? "") : null));
  const wanted = [...groups].flatMap(([handler, own]) =>
    [...(handler == null ? [] : [groupRow(handler, own)]), ...own.map((zone) => rowOf(zone, shown))]);
  const body = byId("zones").tBodies[0];
  if (wanted.length !== body.rows.length || wanted.some((row, index) => row !== body.rows[index])) body.replaceChildren(...wanted);
}

export function zonePanel(status, zone, site, charts) {
  const { temperature, flow, co2 } = measures(status);
  const { supply_ppm, limit_ppm } = status.comfort;
  const isCommanded = zone.command_kg_s != null;
  const known = [
    ["In control", `${zone.by}: ${zone.why}`, zone.rank === FAULT ? "bad" : ""],
    ...zone.faults.map((fault) => ["Bad point", fault, "bad"]),
    ...zone.diagnosed.map((fault) => ["Fault", describeFault(status, fault), "bad"]),
    isCommanded && [status.shadow ? "Would be" : "Why", zone.purpose],
    ["Temperature", `${temperature.text(zone.temperature_c)}; the band is ${range(temperature, zone.band_c)}`],
    ["Air", `${flow.text(zone.flow_kg_s)} at ${temperature.text(zone.discharge_c ?? zone.supply_c)}` + (zone.handler ? `, from ${zone.handler}` : "")],
  ];
  const legend = charts.planned_c.length ? "the band is shaded, and the day plan dashed" : "the band is shaded";
  const hasCo2 = charts.co2_ppm.some(([, ppm]) => ppm != null);
  const axis = { hour: site.hour, span: [-24, charts.planned_c.length ? 24 : 0] };
  return [
    facts(known.filter(Boolean)),
    outputTable(status, zone.outputs),
    chart("Temperature", temperature, axis, { past: charts.temperature_c, dashed: [charts.planned_c], bands: charts.bands_c, legend }),
    ...(hasCo2 ? [chart("CO₂", co2, axis, { past: charts.co2_ppm, bands: [[-24, [supply_ppm, limit_ppm]]] })] : []),
    chart("Air flow", flow, axis, { past: charts.flow_kg_s, fromZero: true }),
  ];
}
