// The site as a whole: the building's condition, who controls it, and its alarms.

import { address } from "../parts/router.js";
import { capitalised, counted, joined } from "../parts/text.js";
import { URGENCY } from "./equipment.js";
import { ownerOf } from "./model.js";

/** The most urgent comes first. */
export const PRIORITY_TONES = { danger: "bad", comfort: "warn", energy: "warn" };

/** The building's condition in one line. It is green only if everything is known, and nothing is wrong. */
export function headline(site) {
  const { status, zones, handlers } = site;
  if (site.isOld) return { text: "The building's condition is not known", tone: "bad" };
  if (!status.steps) return { text: "Waiting for the first readings", tone: "faint" };

  const dangers = new Set(status.faults.filter((fault) => fault.is_danger).map((fault) => fault.equipment));
  const troubles = joined(zones.length ? zoneTroubles(zones) : handlerTroubles(handlers));
  if (dangers.size) {
    const where = dangers.size === 1 ? [...dangers][0] : `${dangers.size} places`;
    return { text: joined([`Danger in ${where}`, troubles], ": "), tone: "bad" };
  }
  if (troubles) {
    const isGrave = status.silent_devices.length > 0 || zones.some((zone) => zone.urgency <= URGENCY.farOutside);
    const isWidespread = zones.filter((zone) => zone.excessK > 0).length > zones.length / 2;
    return { text: troubles, tone: isGrave || isWidespread ? "bad" : "warn" };
  }

  const attention = attentionNeeded(site);
  if (!zones.length)
    return attention ? { text: attention, tone: "warn" } : { text: "No fault has been found", tone: "good" };
  const well = zones.length === 1 ? "The zone is within its band" : `All ${zones.length} zones are within their bands`;
  return attention ? { text: `${well}, but ${attention}`, tone: "warn" } : { text: well, tone: "good" };
}

/** Like "3 of 40 zones are too warm" and "1 has no reading". */
function zoneTroubles(zones) {
  const kinds = [
    [(zone) => zone.isCold, "is too cold", "are too cold"],
    [(zone) => zone.isWarm, "is too warm", "are too warm"],
    [(zone) => zone.isStuffy, "has high CO₂", "have high CO₂"],
    [(zone) => zone.temperature_c == null, "has no reading", "have no reading"],
  ];
  return countKinds(zones, "zone", kinds);
}

function handlerTroubles(handlers) {
  const kinds = [
    [(handler) => handler.silentDevice, "does not answer", "do not answer"],
    [(handler) => handler.faults.length, "has a fault", "have faults"],
  ];
  return countKinds(handlers, "air handler", kinds);
}

function countKinds(all, noun, kinds) {
  const parts = [];
  for (const [isOfKind, ofOne, ofMany] of kinds) {
    const count = all.filter(isOfKind).length;
    const subject = parts.length ? count : `${count} of ${counted(all.length, noun)}`;
    if (count) parts.push(`${subject} ${count === 1 ? ofOne : ofMany}`);
  }
  return parts;
}

function attentionNeeded(site) {
  const alarmCount = alarms(site).length;
  if (alarmCount) return `${counted(alarmCount, "alarm")} ${alarmCount === 1 ? "is" : "are"} open`;
  const count = site.zones.filter((zone) => zone.urgency <= URGENCY.faulty).length;
  return count ? `${count} ${count === 1 ? "needs" : "need"} attention` : null;
}

export function whoControls(site) {
  const { status, clock } = site;
  if (!status.steps) return "";
  const sentence = controlNow(site);
  return site.isOld ? `At ${clock.moment(status.building_ms)}: ${sentence}` : sentence;
}

function controlNow({ status, zones, handlers }) {
  const noun = zones.length ? "zone" : "air handler";
  const all = zones.length ? zones : handlers;
  const commandable = all.filter((each) => !each.watched);
  if (!commandable.length) return "hushvent only watches this site.";

  const count = (isCounted) => commandable.filter(isCounted).length;
  const ours = count((each) => each.holder === "hushvent" && !each.silentDevice);
  const unknown = count((each) => each.holder === "unknown" || each.silentDevice);
  const overridden = count((each) => each.holder === "operator");
  const watched = all.length - commandable.length;
  return joined(
    [
      modeInWords(status),
      `hushvent controls ${ours} of ${counted(commandable.length, noun)}${watched ? `, and watches ${watched} more` : ""}.`,
      overridden && `The BAS overrides ${overridden}.`,
      unknown && `Control of ${unknown} is not known.`,
    ],
    " ",
  );
}

function modeInWords(status) {
  if (status.is_paused) return "The site is paused.";
  if (status.is_disabled) return "The site's enable point is not on.";
  if (status.trial)
    return `Today is ${status.trial === "hushvent" ? "hushvent's" : "the existing controls'"} day in the trial.`;
  if (status.shadow) return "Shadow mode writes nothing.";
  return status.sheds ? "Load is being shed." : "";
}

/** The sum of the kelvins outside the band, over the zones that a fault may affect. */
function discomfortK(zones, fault) {
  const names = new Set([fault, ...fault.consequences].map((each) => each.equipment));
  const affected = zones.filter((zone) => names.has(zone.name) || names.has(zone.handler));
  return Math.round(affected.reduce((sum, zone) => sum + zone.excessK, 0));
}

/** The reason is left out if it says no more. */
function silenceInWords({ name, reason }) {
  return joined([`The device ${name} does not answer`, !reason.endsWith("does not answer") && reason], ": ");
}

/** Every alarm, with the worst first. A zone's discomfort and its bad points are left to its row in the table. */
export function alarms({ status, zones, equipment, silentDeviceOf }) {
  const faultText = (fault) => `${fault.equipment}: ${fault.summary}`;
  const deviceText = (device) => `the device ${device.name} does not answer`;
  const rank = (fault) => Object.keys(PRIORITY_TONES).indexOf(fault.priority);
  const ofFault = (fault) => ({
    text: faultText(fault),
    tone: PRIORITY_TONES[fault.priority],
    href: address("fault", { id: fault.id }),
  });
  const grave = (text, href) => ({ text, tone: "bad", href });

  const silentNames = new Set(status.silent_devices.map((device) => device.name));
  const faults = status.faults.filter((fault) => !(fault.kind === "device-silent" && silentNames.has(fault.equipment)));
  faults.sort((a, b) => rank(a) - rank(b) || discomfortK(zones, b) - discomfortK(zones, a));
  const told = new Set([...status.faults.map(faultText), ...status.silent_devices.map(deviceText)]);
  const isHeard = (point) => !silentDeviceOf.has(point);
  const unreleased = status.unreleased.filter(isHeard);
  const badPoints = Object.keys(status.bad_points).filter(
    (point) => isHeard(point) && !equipment.get(ownerOf(point))?.isZone,
  );
  const isGatewayUnsafe =
    status.record_fault ||
    status.heartbeat_stopped ||
    status.failed_check ||
    status.clock_is_behind ||
    status.cannot_read_overrides;
  const warnings = status.alarms
    .filter((text) => !told.has(text))
    .map((text) => ({ text: capitalised(text), tone: isGatewayUnsafe ? "bad" : "warn" }));

  const all = [
    ...faults.filter((fault) => fault.priority === "danger").map(ofFault),
    ...status.silent_devices.map((device) => grave(silenceInWords(device))),
    unreleased.length > 0 && grave(`Not yet released: ${unreleased.join(", ")}`),
    status.link_fault && grave(`No plan from the cloud: ${status.link_fault}`, address("cloud")),
    ...faults.filter((fault) => fault.priority !== "danger").map(ofFault),
    ...badPoints.map((point) => ({ text: `${point}: ${status.bad_points[point]}`, tone: "warn" })),
    ...warnings,
  ].filter(Boolean);
  return all.sort((a, b) => (b.tone === "bad") - (a.tone === "bad"));
}
