// What the status means for one zone or air handler: its condition, how urgent that is, and who controls it.

import { capitalised, joined } from "../parts/text.js";
import { keyInWords } from "./measures.js";

/** The most urgent comes first. A room that is far outside its band matters more than a fault that nobody feels. */
export const URGENCY = { danger: 0, farOutside: 1, faulty: 2, outside: 3, leftAlone: 4, well: 5 };
const TONES = ["bad", "bad", "bad", "warn", "warn", "faint"];
const FAR_OUTSIDE_K = 2;
/** For ranking, this much CO2 above the limit counts as one kelvin outside the band. */
const PPM_PER_K = 200;
/** Zones that differ by less keep their order, so that noise does not shuffle the list. */
const RANKING_STEP_K = 0.5;

const KINDS = {
  vav: "VAV box",
  "fan-powered": "Fan-powered box",
  rooftop: "Rooftop unit",
  "fan-coil": "Fan coil",
  radiator: "Radiator",
};
const HEATING = { gas: "gas heat", electric: "electric heat", "heat-pump": "heat pump" };
const HOLDERS = {
  hushvent: "hushvent",
  building: "The existing controls",
  operator: "An override at the BAS",
  unknown: "Not known",
};

export function byUrgency(a, b) {
  const rank = (each) => Math.round(each.excessK / RANKING_STEP_K);
  return a.urgency - b.urgency || rank(b) - rank(a);
}

export function zoneOf(context, index) {
  const { status } = context;
  const reported = { ...status.zones[index], ...status.rooms[index] };
  const zone = { ...reported, ...troublesOf(context, reported), ...comfortOf(status, reported), index, isZone: true };
  zone.kind = zone.watched ? "Watched zone" : joined([KINDS[zone.equipment] ?? "Zone", HEATING[zone.heating]]);
  // The gateway gives the last command for an airflow that it cannot read.
  if (zone.lacks("flow") || zone.silentDevice) zone.flow_kg_s = null;
  zone.activity = activityOf(zone);
  zone.control = controlOf(context, zone, status.control[index][1]);
  return { ...zone, ...stateOf(zone, zoneFindings(zone)) };
}

export function handlerOf(context, reported) {
  const handler = { ...reported, ...troublesOf(context, reported), watched: !reported.outputs.length, excessK: 0 };
  handler.kind = handler.watched ? "Watched air handler" : "Air handler";
  handler.control = controlOf(context, handler, whyHandler(context.status, handler));
  return { ...handler, ...stateOf(handler, handlerFindings(handler)) };
}

/** A point that is bad only because its device is silent is not listed. */
function troublesOf({ status, faults, badPoints, silentDeviceOf, pauses }, { name, handler }) {
  const points = badPoints.get(name) ?? [];
  const ownPoints = points.filter((point) => !silentDeviceOf.has(point));
  return {
    key: name,
    faults: faults.get(name) ?? [],
    silentDevice: points.map((point) => silentDeviceOf.get(point)).find(Boolean),
    lacks: (key) => points.includes(`${name}.${key}`),
    badPoints: ownPoints.map((point) => ({
      name: keyInWords(point.slice(name.length + 1)),
      reason: status.bad_points[point],
    })),
    pauses: pauses.filter((pause) => [null, name, handler].includes(pause.name ?? null)),
  };
}

function comfortOf({ tolerance, comfort }, { temperature_c, co2_ppm, band_c: [min_c, max_c] }) {
  const belowK = temperature_c == null ? 0 : min_c - temperature_c;
  const aboveK = temperature_c == null ? 0 : temperature_c - max_c;
  const abovePpm = co2_ppm == null ? 0 : co2_ppm - comfort.limit_ppm;
  const isCold = belowK > tolerance.temperature_k;
  const isWarm = aboveK > tolerance.temperature_k;
  const isStuffy = abovePpm > tolerance.co2_ppm;
  const excessK = isCold || isWarm || isStuffy ? Math.max(belowK, aboveK, abovePpm / PPM_PER_K) : 0;
  return { isCold, isWarm, isStuffy, excessK };
}

/** What its unit is doing, as far as that is wired. */
function activityOf(zone) {
  const stage = (word, isCalled, valvePct) => (valvePct >= 1 ? `${word} ${valvePct.toFixed(0)}%` : isCalled && word);
  const doings = joined([
    stage("heating", zone.heating_call, zone.heating_valve_pct),
    zone.auxiliary_heat && "auxiliary heat",
    stage("cooling", zone.cooling_call, zone.cooling_valve_pct),
    zone.running != null && (zone.running ? "fan on" : "fan off"),
  ]);
  const isWired = [zone.heating_call, zone.cooling_call, zone.heating_valve_pct, zone.cooling_valve_pct].some(
    (value) => value != null,
  );
  return capitalised(doings || (isWired ? "idle" : ""));
}

/** Each finding is an urgency and its words. */
function commonFindings(equipment) {
  const ofFault = (fault) => [fault.is_danger ? URGENCY.danger : URGENCY.faulty, keyInWords(fault.kind)];
  return [
    equipment.silentDevice && [URGENCY.faulty, "its device does not answer"],
    ...equipment.faults.map(ofFault),
    ...equipment.badPoints.map((point) => [URGENCY.faulty, `bad ${point.name}`]),
    // A zone's readings show why it is protected, but an air handler's do not.
    equipment.protection && [URGENCY.farOutside, equipment.isZone ? "under protection" : equipment.protection],
    equipment.holder === "operator" && [URGENCY.faulty, "overridden at the BAS"],
    equipment.holder === "unknown" && !equipment.silentDevice && [URGENCY.faulty, "control not known"],
    equipment.pauses.length > 0 && [URGENCY.leftAlone, "paused"],
  ];
}

function zoneFindings(zone) {
  const outside = zone.excessK >= FAR_OUTSIDE_K ? URGENCY.farOutside : URGENCY.outside;
  const hasFault = (kind) => zone.faults.some((fault) => fault.kind === kind);
  const isReleased = zone.holder === "building" && !zone.watched;
  return [
    zone.isCold && !hasFault("too-cold") && [outside, "too cold"],
    zone.isWarm && !hasFault("too-hot") && [outside, "too warm"],
    zone.isStuffy && [outside, "high CO₂"],
    ...commonFindings(zone),
    zone.ignores_commands && [URGENCY.faulty, "airflow does not follow"],
    zone.status === "not-obeyed" && [URGENCY.faulty, "commands do not land"],
    isReleased && zone.status === "no-plan" && [URGENCY.leftAlone, "no plan"],
    zone.temperature_c != null && [URGENCY.well, zone.occupied ? "comfortable" : "unoccupied"],
  ];
}

function handlerFindings(handler) {
  return [...commonFindings(handler), handler.running != null && [URGENCY.well, handler.running ? "running" : "off"]];
}

/** `state` names the two worst findings, and `search` all of them. */
function stateOf(equipment, allFindings) {
  const findings = allFindings.filter(Boolean).sort(([a], [b]) => a - b);
  const urgency = findings[0]?.[0] ?? URGENCY.well;
  const troubles = findings.filter(([each]) => each < URGENCY.well || urgency === URGENCY.well);
  const words = [...new Set(troubles.map(([, text]) => text))];
  const state = capitalised(joined(words.slice(0, 2)) || "no fault");
  const search = joined([equipment.name, equipment.handler, equipment.kind, equipment.activity, ...words], " ");
  return { urgency, tone: TONES[urgency], state, search };
}

/** It goes by what the device holds, and not by what the gateway intends. */
function controlOf({ clock }, equipment, why) {
  if (equipment.silentDevice) {
    const mayHold = equipment.holder === "building" ? "" : ", and may still hold hushvent's last commands";
    return { by: HOLDERS.unknown, why: `the device ${equipment.silentDevice} does not answer${mayHold}` };
  }
  const by = HOLDERS[equipment.holder];
  if (equipment.holder !== "building" || !equipment.pauses.length) return { by, why };
  const pauseInWords = ({ by, span_s }) => `paused by ${by}${span_s ? ` until ${clock.moment(1000 * span_s[1])}` : ""}`;
  return { by, why: equipment.pauses.map(pauseInWords).join(", and ") };
}

function whyHandler(status, handler) {
  if (handler.watched) return "it is only watched";
  if (handler.holder === "operator") return "a stronger priority holds one of its points";
  if (handler.holder === "unknown") return "a write or a release has failed, or an old command was found";
  if (handler.protection) return handler.protection;
  if (handler.holder === "hushvent") return "it takes hushvent's setpoints";
  if (status.is_disabled) return "the building has switched hushvent off";
  return status.shadow ? "hushvent writes nothing now" : "hushvent has no command for it now";
}
