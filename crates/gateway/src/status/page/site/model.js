// The one model of the site that every view shows. It is made from the gateway's last status, and knows how old that is.

import { follow } from "../parts/remote.js";
import { byName } from "../parts/text.js";
import { Clock } from "../parts/time.js";
import { byUrgency, handlerOf, zoneOf } from "./equipment.js";
import { measuresOf } from "./measures.js";

/** A tab that has slept has old readings, though no request has failed. */
const MAX_SILENCE_MS = 15_000;
/** The history is written after the status is, so it is fetched once more this long after a step. */
const HISTORY_DELAY_S = 4;

let site = null;

/** For what happens between two drawings, like an undo. */
export const latestSite = () => site;

/** Gives the `site`, once the gateway has answered, and any `trouble` for which its readings cannot be trusted. */
export function followSite() {
  const resource = follow("status");
  const status = resource.value;
  if (status && status !== site?.status) site = siteOf(status);
  const trouble = troubleOf(resource);
  if (site) {
    site.isOld = trouble != null;
    site.ageMs = 1000 * (status.age_s ?? 0) + resource.ageMs;
  }
  return { site, trouble };
}

function troubleOf({ value: status, problem, isRefused, ageMs }) {
  if (isRefused) return `The gateway refuses this page: ${problem}.`;
  if (problem) return "The gateway does not answer.";
  if (!status) return null;
  if (ageMs > MAX_SILENCE_MS) return "The gateway has not been heard from.";
  return status.healthy ? null : "The gateway answers, but has stopped reading the building.";
}

/** A point is named like "101.temperature". */
export const ownerOf = (point) => point.slice(0, point.lastIndexOf("."));

/** Each fault once, with the consequences after their cause. */
export function withConsequences(faults) {
  const causes = faults.filter((fault) => fault.cause == null);
  return causes.flatMap((fault) => [fault, ...fault.consequences]);
}

/** Whether an override has begun and not ended. One that has no span yet begins with the next step. */
export function isInForce({ span_s }, nowMs) {
  return !span_s || (1000 * span_s[0] <= nowMs && nowMs < 1000 * span_s[1]);
}

function siteOf(status) {
  const clock = new Clock(status.time_zone, status.utc_offset_s, status.now_ms);
  const silentDeviceOf = new Map();
  for (const device of status.silent_devices) {
    for (const point of device.points) silentDeviceOf.set(point, device.name);
  }
  const context = {
    status,
    clock,
    silentDeviceOf,
    faults: Map.groupBy(withConsequences(status.faults), (fault) => fault.equipment),
    badPoints: Map.groupBy(Object.keys(status.bad_points), ownerOf),
    pauses: status.overrides.filter((entry) => entry.action === "pause" && isInForce(entry, status.building_ms)),
  };
  const zones = status.zones.map((_, index) => zoneOf(context, index));
  const handlers = status.handlers.map((handler) => handlerOf(context, handler));
  return {
    status,
    clock,
    silentDeviceOf,
    measures: measuresOf(status.units),
    /** These two have the worst first. */
    zones: zones.toSorted((a, b) => byUrgency(a, b) || a.index - b.index),
    handlers: handlers.toSorted((a, b) => byUrgency(a, b) || byName(a.name, b.name)),
    equipment: new Map([...handlers, ...zones].map((each) => [each.name, each])),
    /** It changes with each step, so that what depends on the steps is fetched only when it may be new. */
    version: `${status.steps} ${status.time_ms} ${status.age_s > HISTORY_DELAY_S}`,
  };
}
