// One zone or air handler as it is now.

import { chart, chosenTime, timeSlider } from "../parts/chart.js";
import { h } from "../parts/dom.js";
import { follow, whenLoaded } from "../parts/remote.js";
import { address } from "../parts/router.js";
import { capitalised, counted } from "../parts/text.js";
import { DAY_MS, QUARTER_MS } from "../parts/time.js";
import { buttonLink, card, facts, table } from "../parts/widgets.js";
import { OUTPUTS, keyInWords } from "../site/measures.js";
import { covers } from "../site/overrides.js";
import { PAST_HOLD_MS, PLAN_HOLD_MS, heading, pointsOf } from "./common.js";
import { overrideList } from "./overrides.js";
import { faultList } from "./repairs.js";

export function equipmentView(site, { name }) {
  const equipment = site.equipment.get(name);
  if (!equipment) {
    const why = site.status.steps
      ? "No zone or air handler has this name now."
      : "The gateway has not read the building yet.";
    return [
      h("h1", name ?? "Equipment"),
      card(null, h("p", why), h("div.row", buttonLink(address("day", { name }), "Look in the history"))),
    ];
  }
  const title = site.isOld ? `As it was at ${site.clock.moment(site.status.building_ms)}` : null;
  const readings = equipment.isZone ? zoneReadings(site, equipment) : handlerReadings(site, equipment);
  return [
    heading(site, "", name),
    card(title, facts([...conditionFacts(site, equipment), ...readings]), h("div.row", relatives(site, equipment))),
    equipment.faults.length > 0 && card("Faults", faultList(site, equipment.faults)),
    overrideCard(site, name),
    equipment.outputs.length > 0 && card("Setpoints", outputTable(site, equipment.outputs)),
    equipment.isZone && card("The last day, and the plan", zoneCharts(site, equipment)),
  ];
}

function conditionFacts(site, equipment) {
  const { by, why } = equipment.control;
  const isCommanded = equipment.outputs.some((output) => output.command != null);
  return [
    ["Condition", equipment.state, equipment.tone === "faint" ? null : equipment.tone],
    ["In control", site.isOld ? `Not known now. Last seen: ${by}` : `${by}: ${why}`],
    !site.isOld && isCommanded && equipment.purpose && [site.status.shadow ? "It would be" : "Why", equipment.purpose],
    ...equipment.badPoints.map((point) => [`Bad ${point.name}`, capitalised(point.reason), "bad"]),
  ];
}

/** A point that is not wired has no row. One that is bad says so. */
function reading(equipment, title, measure, value, key) {
  return (value != null || equipment.lacks(key)) && [title, value == null ? "no reading" : measure.text(value)];
}

function zoneReadings({ measures, status }, zone) {
  const { temperature, co2, flow, percent, onOff } = measures;
  const row = (...parts) => reading(zone, ...parts);
  return [
    ["Temperature", `${temperature.text(zone.temperature_c)}; the band is ${temperature.range(zone.band_c)}`],
    (zone.co2_ppm != null || zone.lacks("co2")) && [
      "CO₂",
      `${co2.text(zone.co2_ppm)}; the limit is ${co2.text(status.comfort.limit_ppm)}`,
    ],
    ["Occupancy", zone.occupied ? "occupied" : "unoccupied"],
    row("Airflow", flow, zone.flow_kg_s, "flow"),
    row("Supply air", temperature, zone.supply_c, "supply_temperature"),
    row("Discharge air", temperature, zone.discharge_c, "discharge_temperature"),
    row("Fan", onOff, zone.running, "running"),
    row("Call for heating", onOff, zone.heating_call, "heating_call"),
    row("Auxiliary heat", onOff, zone.auxiliary_heat, "auxiliary_heat"),
    row("Call for cooling", onOff, zone.cooling_call, "cooling_call"),
    row("Heating valve", percent, zone.heating_valve_pct, "heating_valve"),
    row("Cooling valve", percent, zone.cooling_valve_pct, "cooling_valve"),
  ];
}

function handlerReadings({ measures: { temperature, flow, onOff }, status }, handler) {
  const row = (...parts) => reading(handler, ...parts);
  return [
    row("Fan", onOff, handler.running, "running"),
    row("Supply air", temperature, handler.supply_c, "supply_temperature"),
    row("Mixed air", temperature, handler.mixed_c, "mixed_temperature"),
    row("Outdoor airflow", flow, handler.outdoor_air_kg_s, "outdoor_air"),
    row("Outdoors", temperature, status.outdoor_c),
  ];
}

function relatives(site, { name, handler }) {
  if (handler) return buttonLink(address("equipment", { name: handler }), `Its air handler, ${handler}`);
  const count = site.zones.filter((zone) => zone.handler === name).length;
  return count > 0 && buttonLink(address("", { handler: name }), `Its ${counted(count, "zone")}`);
}

function overrideCard(site, name) {
  const resource = follow("overrides");
  const isShown = (entry) => covers(site, entry, name);
  const known = resource.value?.overrides.map(([entry]) => entry) ?? site.status.overrides;
  return (
    known.some(isShown) &&
    card(
      "Overrides",
      whenLoaded(resource, "The list of overrides", (list) => overrideList(site, list, isShown)),
    )
  );
}

/** What is written, or would be, beside what the existing controls have. */
function outputTable({ measures, status }, outputs) {
  const shown = (output, value) => {
    const measure = measures[OUTPUTS[output.key]?.[1]];
    return value == null ? "–" : (measure?.text(value) ?? value);
  };
  const remark = (output) => (output.holder === "operator" ? " (overridden)" : output.is_failing ? " (failing)" : "");
  const columns = [
    { title: "Point", cell: ({ key }) => OUTPUTS[key]?.[0] ?? capitalised(keyInWords(key)) },
    {
      title: status.shadow ? "hushvent would write" : "hushvent writes",
      cell: (output) => shown(output, output.command) + remark(output),
      tone: (output) => remark(output) && "bad",
    },
    outputs.some(({ own }) => own != null) && {
      title: "The existing controls have",
      cell: (output) => shown(output, output.own),
    },
  ];
  return table("Setpoints", columns, outputs);
}

function zoneCharts(site, zone) {
  return whenLoaded(follow(`zones/${zone.index}`, `${zone.name} ${site.version}`), "The last day", (charts) => {
    const { temperature, co2, flow } = site.measures;
    const nowMs = charts.time_ms;
    const span = [nowMs - DAY_MS, charts.planned_c.length ? nowMs + DAY_MS : nowMs];
    const axis = { clock: site.clock, span, atMs: chosenTime(span, nowMs) };
    const measured = (line) => ({ name: "Measured", points: pointsOf(nowMs, line), holdMs: PAST_HOLD_MS });
    const planned = { name: "Planned", points: pointsOf(nowMs, charts.planned_c), holdMs: PLAN_HOLD_MS, dashed: true };
    const band = { name: "Scheduled band", points: pointsOf(nowMs, charts.bands_c), holdMs: QUARTER_MS };
    const limit = {
      name: "Limit",
      points: span.map((ms) => [ms, site.status.comfort.limit_ppm]),
      holdMs: Infinity,
      dashed: true,
    };
    const hasCo2 = charts.co2_ppm.some(([, ppm]) => ppm != null);
    return [
      timeSlider(axis),
      chart(axis, {
        title: "Temperature",
        measure: temperature,
        lines: [measured(charts.temperature_c), planned],
        band,
      }),
      hasCo2 && chart(axis, { title: "CO₂", measure: co2, lines: [measured(charts.co2_ppm), limit] }),
      chart(axis, { title: "Airflow", measure: flow, lines: [measured(charts.flow_kg_s)], fromZero: true }),
    ];
  });
}
