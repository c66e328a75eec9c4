// What several views have: links to equipment, its heading, and the gateway's lines as a chart takes them.

import { h } from "../parts/dom.js";
import { address, route } from "../parts/router.js";
import { joined } from "../parts/text.js";
import { HOUR_MS } from "../parts/time.js";
import { link, tabs } from "../parts/widgets.js";

/** The last day has a point every few minutes, and the plan one an hour at least. */
export const PAST_HOLD_MS = 0.5 * HOUR_MS;
export const PLAN_HOLD_MS = 1.1 * HOUR_MS;

/** A device, a meter or a plant has no view of its own, so its name leads to its faults. */
export function nameLink(site, name) {
  return link(address(site.equipment.has(name) ? "equipment" : "repairs", { name }), name);
}

/** The heading of a view that is about the whole site, or about the equipment that has this `name`. */
export function heading(site, title, name) {
  const equipment = site.equipment.get(name);
  if (!equipment) return h("h1", joined([title, name], ": "));
  const tab = (view, text, count) => ({ href: address(view, { name }), text, count, isCurrent: route.view === view });
  return h(
    "div.heading",
    h("div", h("h1", name), h("p.faint", equipment.kind)),
    tabs(name, [
      tab("equipment", "Now"),
      tab("day", "History"),
      tab("repairs", "Faults", equipment.faults.length),
      tab("overrides", "Override"),
      equipment.isZone && tab("calendar", "Hours"),
      tab("log", "Events"),
    ]),
  );
}

/** The gateway counts these lines' times in hours from `timeMs`. */
export function pointsOf(timeMs, line) {
  return line.map(([hours, value]) => [timeMs + 1000 * Math.round(3600 * hours), value]);
}

export const READ_ONLY =
  "This page can change nothing until the gateway has a control token, in status.control_token_file. The terminal can.";
