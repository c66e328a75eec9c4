// The site: its tiles, alarms and panels, and following the gateway.

import { Refusal, byId, chart, element, facts, get, measures, moment, outputTable, row, sentence, timeline } from "./charts.js";
import { openOverrides, showOverrides } from "./overrides.js";
import { logList, pastDay } from "./past.js";
import { describeFault, showZones, zonePanel, zonesOf } from "./zones.js";

const REFRESH_MS = 2000;
let status;
let zones = [];
/** The open panel: one of `PANELS`, or a zone or a handler by its name, now or on a past day. */
let panel;
let today;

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
  if (status.is_disabled) return "Switched off by the building";
  if (status.sheds && !status.shadow) return `Shedding load: ${count}`;
  if (status.trial) return status.shadow ? "Trial: the own controls' day" : `Trial: ${count}`;
  return status.shadow ? "Shadow mode: nothing is written" : count;
}

function linkTo(name) {
  const link = element("button", "link", name);
  link.dataset.zone = name;
  return link;
}

const PANELS = {
  "overrides-panel": () => ["Overrides", element("p", "faint", "To override one zone or handler, open it.")],
  "log-panel": async () => {
    const events = await get("log");
    return ["Alarms and overrides", events.length ? logList(status, events) : element("p", "faint", "Nothing has been logged.")];
  },
  "trial-panel": ({ calendar }) => {
    const noon = (date) => new Date(`${date}T12:00`);
    const weekdays = calendar.slice(0, 7).map(([date]) => element("small", "", noon(date).toLocaleString([], { weekday: "short" })));
    const days = calendar.map(([date, arm]) =>
      element("span", arm === "hushvent" ? "ours" : "", noon(date).toLocaleString([], { month: "short", day: "numeric" })));
    const legend = "From today on. The blue days are hushvent's, and the others are the own controls'.";
    return ["The trial's calendar", element("p", "", legend), element("div", "calendar", ...weekdays, ...days)];
  },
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
    const heading = ["Handler", "State", `Supply, ${temperature.unit}`, `Outdoor air, ${flow.unit}`].map((text) => [text]);
    const sorted = status.handlers.toSorted((a, b) => isFaulty(b) - isFaulty(a) || a.name.localeCompare(b.name, "en", { numeric: true }));
    const rows = sorted.map((handler) => row("td", [
      [linkTo(handler.name)],
      isFaulty(handler) ? ["Faulty", "bad"] : [handler.running === false ? "Off" : "Running", "faint"],
      [both(temperature, handler.supply_c, handler.supply_setpoint_c)],
      [both(flow, handler.outdoor_air_kg_s, handler.outdoor_air_setpoint_kg_s)],
    ]));
    return ["Air handlers", element("p", "faint", "Commands are in brackets."), element("table", "", row("th", heading), ...rows)];
  },
  "faults-panel": () => ["Repairs", facts(status.faults.map((fault) => [fault.equipment, describeFault(status, fault)]))],
  "power-panel": (site) => {
    const { power, price } = measures(status);
    const bands = status.peak_w ? [[-24, [0, status.peak_w]]] : [];
    const legend = "the month's peak is shaded, and the day plan dashed";
    const steps = site.price.flatMap(([hours, value], index) => [[site.price[index - 1]?.[0] ?? 0, value], [hours, value]]);
    const axis = { hour: site.hour, span: [-24, site.planned_w.length ? 24 : 0] };
    return [
      "Power",
      chart("Power", power, axis, { past: site.power_w, dashed: [site.planned_w], bands, fromZero: true, legend }),
      ...(status.price == null ? [] : [chart(`Price of a kWh${status.currency ? `, ${status.currency}` : ""}`, price, axis, { dashed: [steps], fromZero: true })]),
    ];
  },
};

async function panelOf({ name, day }, site) {
  const dayOf = async (date) => pastDay(status, await get(`history?${new URLSearchParams({ name, day: date })}`));
  if (day) return dayOf(day);
  const zone = zones.find((own) => own.name === name);
  if (zone) return zonePanel(status, zone, site, await get(`zones/${zone.index}`));
  const handler = status.handlers.find((own) => own.name === name);
  if (!handler) return ["It is no longer configured."];
  const faults = status.faults.filter((fault) => fault.equipment === name).map((fault) => ["Fault", describeFault(status, fault), "bad"]);
  return [facts(faults), outputTable(status, handler.outputs), ...(await dayOf(site.date).catch(() => []))];
}

async function showPanel() {
  const [asked, site] = [panel, await get("site")];
  const { opens, name, day } = asked;
  const refused = (error) => (error instanceof Refusal ? [name ?? "", `${sentence(error.message)}.`] : Promise.reject(error));
  const [title, ...contents] = await (async () => (opens ? PANELS[opens](site) : [name, ...(await panelOf(asked, site))]))().catch(refused);
  await showOverrides(status, site.date, zones.find((zone) => zone.name === name)?.handler);
  if (asked !== panel) return;
  today = site.date;
  byId("days").hidden = name == null;
  byId("day").max = today;
  if (document.activeElement !== byId("day")) byId("day").value = day ?? today;
  byId("later").disabled = (day ?? today) >= today;
  byId("now").disabled = !day;
  byId("panel-title").textContent = title;
  byId("panel-body").replaceChildren(...contents);
}

function turnTo(day) {
  panel = { ...panel, day };
  showPanel().catch(showSilence);
}

const dayAfter = (days) => new Date(Date.parse(panel.day ?? today) + days * 86_400_000).toISOString().slice(0, 10);

async function show() {
  zones = zonesOf(status);
  const isUrgent = showProblems() || zones.some((zone) => zone.faults.length);
  setVerdict(verdict(), isUrgent ? "bad" : zones.every((zone) => zone.by === "hushvent") || status.trial ? "good" : "warn");
  document.title = `hushvent ${status.site}`;
  byId("site").textContent = status.site;
  byId("updated").textContent = status.steps ? `Last step: ${moment(status, status.building_ms)}.` : "";
  Object.assign(byId("credit"), { hidden: !status.weather_credit, textContent: status.weather_credit });
  byId("overrides").textContent = status.overrides.length ? `Overrides: ${status.overrides.length}` : "Overrides";
  byId("overrides").classList.toggle("warn", status.overrides.length > 0);
  byId("trial").hidden = !status.trial;
  showTiles();
  showZones(status, zones);
  if (byId("panel").open) await showPanel();
}

const showSilence = () => setVerdict("The gateway does not answer", "bad");

document.addEventListener("click", (event) => {
  const { opens, zone } = event.target.closest("[data-opens], [data-zone]")?.dataset ?? {};
  if (!status || (opens == null && zone == null)) return;
  panel = { opens, name: zone };
  openOverrides(opens === "overrides-panel" ? null : zone, showPanel);
  showPanel().then(() => byId("panel").showModal(), showSilence);
});
byId("day").addEventListener("change", ({ target }) => target.value && turnTo(target.value));
byId("earlier").addEventListener("click", () => turnTo(dayAfter(-1)));
byId("later").addEventListener("click", () => turnTo(dayAfter(1)));
byId("now").addEventListener("click", () => turnTo(undefined));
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
