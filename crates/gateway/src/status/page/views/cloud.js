// The link to the cloud, and what the cloud has seen.

import { chart, chosenTime, timeSlider } from "../parts/chart.js";
import { h } from "../parts/dom.js";
import { follow, whenLoaded } from "../parts/remote.js";
import { DAY_MS, HOUR_MS, lengthInWords } from "../parts/time.js";
import { card, facts } from "../parts/widgets.js";
import { measure } from "../site/measures.js";

export function cloudState(status) {
  if (status.solves_on_site) return { text: "Not used", note: "solving on site" };
  const note = lastSend(status);
  if (!status.connected) return { text: "Not connected", tone: "bad", note };
  return status.link_fault ? { text: "Not answering", tone: "bad", note } : { text: "Answering", tone: "good", note };
}

function lastSend({ last_send_ms, time_ms }) {
  if (last_send_ms == null) return "no send yet";
  return last_send_ms === time_ms ? "asked in the last step" : `asked ${lengthInWords(time_ms - last_send_ms)} ago`;
}

export function cloudView(site) {
  const { status } = site;
  if (status.solves_on_site)
    return [h("h1", "Cloud"), card(null, h("p", "Everything is solved on site, and no solve is sent."))];
  const { traffic } = status;
  const { text, tone, note } = cloudState(status);
  const dropped = traffic.stray_replies + traffic.malformed_replies + traffic.failed_checks;
  const rows = [
    ["Link", status.link_fault ? `${text}: ${status.link_fault}` : text, tone],
    ["Sends", `${((100 * status.sends) / Math.max(status.steps, 1)).toFixed(1)}% of ${status.steps} steps; ${note}`],
    ["Replies", `${traffic.replies} verified, ${dropped} dropped`],
    ["Trigger", status.trigger],
  ];
  const seen =
    `It has seen the site's name, its model and at most ${traffic.requests} requests, encrypted with ${status.scheme}. ` +
    `Each request was ${(traffic.request_bytes / 1e3).toFixed(1)} kB. It sees no reading, only when requests are sent.`;
  return [
    h("h1", "Cloud"),
    card(null, facts(rows), h("p", seen)),
    card(
      "The last day",
      whenLoaded(follow("site", site.version), "The last day", (day) => sendsChart(site, day)),
    ),
  ];
}

function sendsChart({ clock }, { time_ms: nowMs, sends }) {
  const span = [nowMs - DAY_MS, nowMs];
  const axis = { clock, span, atMs: chosenTime(span, nowMs) };
  const points = [];
  for (let hour = -24; hour < 0; hour += 1) {
    const count = sends.filter((hours) => hour < hours && hours <= hour + 1).length;
    points.push([nowMs + hour * HOUR_MS, count]);
  }
  points.push([nowMs, points.at(-1)[1]]);
  const lines = [{ name: "In that hour", points, holdMs: HOUR_MS, steps: true }];
  return [
    timeSlider(axis),
    chart(axis, { title: "Steps that asked the cloud", measure: measure("", 0), lines, fromZero: true }),
  ];
}
