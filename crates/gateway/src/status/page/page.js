// The site: its tiles, alarms and panels, and following the gateway.

import { byId, chart, element, facts, measures, sentence, timeline } from "./charts.js";
import { describeFault, showZones, zonePanel, zonesOf } from "./zones.js";

const REFRESH_MS = 2000;
let status;
let zones = [];
/** Gives the open panel's title and contents. */
let panel;

async function get(path) {
  const response = await fetch(new URL(path, location.origin + location.pathname), { signal: AbortSignal.timeout(8000) });
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

function showTile(id, title, value, tone, ...more) {
  byId(id).replaceChildren(element("small", "", title), element("b", tone, value), ...more);
}

function lastSend() {
  if (status.last_send_ms == null) return "no send yet";
  const ms = status.time_ms - status.last_send_ms;
  const ago = ms < 1000 ? "in this step" : ms < 120e3 ? `${Math.round(ms / 1e3)} s ago` : `${Math.round(ms / 60e3)} min ago`;
  return `last send ${ago}`;
}

const isFaulty = (handler) => handler.is_faulted || status.faults.some((fault) => fault.equipment === handler.name);

function showTiles() {
  const note = (text) => element("small", "", text);
  if (status.solves_on_site) showTile("link", "Cloud", "Not used", "", note("solving on site"));
  else if (!status.connected) showTile("link", "Cloud", "Not connected", "bad", note(lastSend()));
  else showTile("link", "Cloud", status.link_fault ? "Not answering" : "Answering", status.link_fault ? "bad" : "good", note(lastSend()));

  const { handlers } = status;
  const faulted = handlers.filter(isFaulty).length;
  const running = handlers.filter((handler) => handler.running !== false).length;
  byId("handlers").hidden = !handlers.length;
  showTile("handlers", "Air handlers", faulted ? `${faulted} faulty` : "No faults", faulted ? "bad" : "good", note(`${running} of ${handlers.length} running`));

  byId("faults").hidden = !status.faults.length;
  showTile("faults", "Repairs", `${status.faults.length} to make`, "bad", note(status.faults.map((fault) => fault.equipment).slice(0, 2).join(", ")));

  const { power } = measures(status);
  const peak = Math.max(status.peak_w ?? 0, status.power_w ?? 0);
  const bar = Object.assign(element("meter", ""), { max: peak, value: status.power_w ?? 0, high: 0.9 * peak });
  byId("power").hidden = status.power_w == null && !status.meter_is_bad && !status.plan.length;
  showTile("power", "Power", status.power_w == null && !status.meter_is_bad ? "No meter" : power.text(status.power_w),
    status.meter_is_bad ? "bad" : "", ...(status.peak_w ? [note(`month's peak ${power.text(status.peak_w)}`), bar] : []));
}

/** The zones' own faults are in their rows. Returns whether one of the rest is urgent. */
function showProblems() {
  const names = new Set(status.zones.map((zone) => zone.name));
  const sitePoints = Object.entries(status.bad_points).filter(([point]) => !names.has(point.slice(0, point.lastIndexOf("."))));
  const urgent = [
    ...(status.healthy ? [] : ["The control loop is not making its steps."]),
    ...status.unreleased.map((point) => `${point} could not be handed back yet.`),
    ...(status.link_fault ? [`No plan from the cloud: ${status.link_fault}.`] : []),
    ...sitePoints.map(([point, reason]) => `${point}: ${reason}.`),
  ];
  const [first, ...rest] = [...urgent, ...status.alarms.map((alarm) => `${sentence(alarm)}.`)];
  const isUrgent = urgent.length > 0 || status.record_fault != null || status.heartbeat_stopped || status.failed_check || status.clock_is_behind || status.faults.length > 0;
  const problems = byId("problems");
  problems.hidden = !first;
  problems.classList.toggle("urgent", isUrgent);
  problems.classList.toggle("alone", !rest.length);
  problems.firstElementChild.textContent = rest.length ? `${first} And ${rest.length} more.` : first;
  problems.lastElementChild.replaceChildren(...rest.map((problem) => element("li", "", problem)));
  return isUrgent;
}

function setVerdict(text, tone) {
  Object.assign(byId("verdict"), { textContent: text, className: `badge ${tone}` });
}

function verdict() {
  const count = `${zones.filter((zone) => zone.by === "hushvent").length} of ${zones.length} zones under control`;
  if (!status.steps) return "Waiting for the first step";
  if (status.trial) return status.shadow ? "Trial: the own controls' day" : `Trial: ${count}`;
  return status.shadow ? "Shadow mode: nothing is written" : count;
}

const PANELS = {
  "link-panel": (site) => {
    const { traffic } = status;
    if (status.solves_on_site) return ["The cloud", element("p", "", "Everything is solved on site, and nothing is sent.")];
    const dropped = traffic.stray_replies + traffic.malformed_replies + traffic.failed_checks;
    const seen = `It has seen the site's name, its model and at most ${traffic.requests} requests, encrypted with ${status.scheme}. ` +
      `Each request was ${(traffic.request_bytes / 1e3).toFixed(1)} kB. It sees no reading, only when requests are sent.`;
    const rows = [
      ["Broker", status.connected ? "connected" : "not connected", status.connected ? "good" : "bad"],
      ["Sends", `${((100 * status.sends) / Math.max(status.steps, 1)).toFixed(1)}% of ${status.steps} steps; ${lastSend()}`],
      ["Replies", `${traffic.replies} verified, ${dropped} dropped`],
      ["Trigger", status.trigger],
    ];
    return ["The cloud", facts(rows), element("p", "", seen), timeline("Sends in the last day", site.hour, site.sends)];
  },
  "handlers-panel": () => {
    const { temperature, flow } = measures(status);
    const both = (measure, value, wanted) => measure.number(value) + (wanted == null ? "" : ` (${measure.number(wanted)})`);
    const row = (tag, cells) => element("tr", "", ...cells.map(([text, tone]) => element(tag, tone, text)));
    const heading = ["Handler", "State", `Supply, ${temperature.unit}`, `Outdoor air, ${flow.unit}`].map((text) => [text]);
    const sorted = status.handlers.toSorted((a, b) => isFaulty(b) - isFaulty(a) || a.name.localeCompare(b.name, "en", { numeric: true }));
    const rows = sorted.map((handler) => row("td", [
      [handler.name],
      isFaulty(handler) ? ["Faulty", "bad"] : [handler.running === false ? "Off" : "Running", "faint"],
      [both(temperature, handler.supply_c, handler.supply_setpoint_c)],
      [both(flow, handler.outdoor_air_kg_s, handler.outdoor_air_setpoint_kg_s)],
    ]));
    return ["Air handlers", element("p", "faint", "Commands are in brackets."), element("table", "", row("th", heading), ...rows)];
  },
  "faults-panel": () => ["Repairs", facts(status.faults.map((fault) => [fault.equipment, describeFault(fault)]))],
  "power-panel": (site) => {
    const { power, price } = measures(status);
    const bands = status.peak_w ? [[-24, [0, status.peak_w]]] : [];
    const legend = "the month's peak is shaded, and the day plan dashed";
    const steps = site.price.flatMap(([hours, value], index) => [[site.price[index - 1]?.[0] ?? 0, value], [hours, value]]);
    return [
      "Power",
      chart("Power", power, site.hour, { past: site.power_w, planned: site.planned_w, bands, fromZero: true, legend }),
      ...(status.price == null ? [] : [chart(`Price of a kWh${status.currency ? `, ${status.currency}` : ""}`, price, site.hour, { planned: steps, fromZero: true })]),
    ];
  },
};

async function panelOfZone(name, site) {
  const zone = zones.find((own) => own.name === name);
  return zone ? [name, ...zonePanel(status, zone, site, await get(`zones/${zone.index}`))] : [name, "It is no longer configured."];
}

async function showPanel() {
  const [title, ...contents] = await panel(await get("site"));
  byId("panel-title").textContent = title;
  byId("panel-body").replaceChildren(...contents);
}

async function show() {
  zones = zonesOf(status);
  const isUrgent = showProblems() || zones.some((zone) => zone.faults.length);
  setVerdict(verdict(), isUrgent ? "bad" : zones.every((zone) => zone.by === "hushvent") || status.trial ? "good" : "warn");
  document.title = `hushvent ${status.site}`;
  byId("site").textContent = status.site;
  byId("updated").textContent = status.steps ? `Last step: ${new Date(status.building_ms).toLocaleString()}.` : "";
  Object.assign(byId("credit"), { hidden: !status.weather_credit, textContent: status.weather_credit });
  showTiles();
  showZones(status, zones);
  if (byId("panel").open) await showPanel();
}

const showSilence = () => setVerdict("The gateway does not answer", "bad");

document.addEventListener("click", (event) => {
  const { opens, zone } = event.target.closest("[data-opens], [data-zone]")?.dataset ?? {};
  if (!status || (opens == null && zone == null)) return;
  panel = PANELS[opens] ?? ((site) => panelOfZone(zone, site));
  showPanel().then(() => byId("panel").showModal(), showSilence);
});
byId("filter").addEventListener("input", () => status && showZones(status, zones));
byId("filter").addEventListener("submit", (event) => event.preventDefault());

for (let shown; ; await new Promise((resolve) => setTimeout(resolve, REFRESH_MS))) {
  try {
    status = await get("status");
    const state = JSON.stringify(status);
    if (state !== shown) await show();
    shown = state;
  } catch {
    shown = undefined;
    showSilence();
  }
  document.body.classList.toggle("stale", !shown);
}
