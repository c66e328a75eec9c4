// The first view: the building's condition, its alarms, and its zones with the worst first. Also the air handlers' table.

import { h } from "../parts/dom.js";
import { address, amend } from "../parts/router.js";
import { counted, matches } from "../parts/text.js";
import { buttonLink, card, table, tile } from "../parts/widgets.js";
import { alarms, headline, whoControls } from "../site/condition.js";
import { URGENCY } from "../site/equipment.js";
import { cloudState } from "./cloud.js";
import { nameLink } from "./common.js";

export function overview(site, params) {
  const { text, tone } = headline(site);
  const hasStepped = site.status.steps > 0;
  return [
    h(
      "section.card.headline",
      { class: tone },
      h("h1", { "aria-live": "polite" }, text),
      h("p", { id: "control" }, whoControls(site)),
      alarmList(site),
    ),
    hasStepped && h("nav.tiles", { "aria-label": "Plant" }, handlersTile(site), powerTile(site), cloudTile(site)),
    site.zones.length ? zoneCard(site, params) : site.handlers.length > 0 && card(null, handlerTable(site)),
  ];
}

export function handlersView(site) {
  return [
    h("h1", "Air handlers"),
    card(null, site.handlers.length ? handlerTable(site) : h("p.faint", "This site has none.")),
  ];
}

function alarmList(site) {
  const [worst, ...rest] = alarms(site);
  if (!worst) return null;
  const item = ({ text, tone, href }) =>
    h("li", { key: text }, h(href ? "a" : "span", { href, class: tone }, `${text}.`));
  return h(
    "div",
    { id: "alarms" },
    h("ul.items", item(worst)),
    rest.length > 0 && h("details", h("summary", counted(rest.length, "more alarm")), h("ul.items", rest.map(item))),
  );
}

function handlersTile({ handlers, zones }) {
  if (!handlers.length || !zones.length) return null;
  const count = (isCounted) => handlers.filter(isCounted).length;
  const silent = count((handler) => handler.silentDevice);
  const troubled = count((handler) => handler.urgency <= URGENCY.faulty);
  const paused = count((handler) => handler.pauses.length);
  const known = count((handler) => handler.running != null);
  const note = known ? `${count((handler) => handler.running)} of ${handlers.length} running` : "fans not known";
  const shown = (value, tone) => tile(address("handlers"), "Air handlers", value, tone, note);
  if (silent) return shown(`${silent} not answering`, "bad");
  if (troubled) return shown(`${troubled} in trouble`, "bad");
  return paused ? shown(`${paused} paused`, "warn") : shown("No faults", "good");
}

function powerTile({ status, measures: { power } }) {
  const hasMeter = status.power_w != null || status.meter_is_bad;
  if (!hasMeter && !status.plan.length) return null;
  const value = hasMeter ? power.text(status.power_w) : "No meter";
  const note = status.peak_w > 0 && `month's peak ${power.text(status.peak_w)}`;
  return tile(address("power"), "Power", value, status.meter_is_bad && "bad", note);
}

function cloudTile({ status }) {
  const { text, tone, note } = cloudState(status);
  return tile(address("cloud"), "Cloud", text, tone, note);
}

function zoneCard(site, { search = "", grouped, handler }) {
  const found = site.zones.filter((zone) => matches(zone.search, search) && (!handler || zone.handler === handler));
  const searchBox = h("input", {
    type: "search",
    placeholder: "Search zones",
    "aria-label": "Search zones by name, air handler, equipment or condition",
    value: search,
    oninput: ({ target }) => amend({ search: target.value }),
  });
  const grouping = h("input", {
    type: "checkbox",
    checked: Boolean(grouped),
    onchange: ({ target }) => amend({ grouped: target.checked ? "yes" : null }),
  });
  const scope = handler
    ? buttonLink(address(""), "All zones")
    : site.handlers.length > 0 && h("label.check", grouping, "By air handler");
  return card(
    handler && `The zones of ${handler}`,
    h("div.row.filter", searchBox, scope),
    table("Zones", zoneColumns(site), grouped ? underHandlers(found) : found),
    !found.length && h("p.faint", "No zone matches."),
  );
}

/** An air handler comes where its worst zone would. */
function underHandlers(zones) {
  const groups = Map.groupBy(zones, (zone) => zone.handler ?? "No air handler");
  return [...groups].flatMap(([key, own]) => [{ key, heading: `${key}: ${counted(own.length, "zone")}` }, ...own]);
}

/** A column that no zone has a use for is left out. */
function zoneColumns(site) {
  const { temperature, co2, flow } = site.measures;
  const any = (has) => site.zones.some(has);
  const faint = () => "faint";
  return [
    { title: "Zone", cell: (zone) => nameLink(site, zone.name) },
    { title: "Condition", cell: (zone) => zone.state, tone: (zone) => zone.tone },
    {
      title: temperature.unit,
      kind: "number",
      cell: (zone) => temperature.number(zone.temperature_c),
      tone: (zone) => (zone.isCold || zone.isWarm) && zone.tone,
    },
    {
      title: "Band",
      kind: "number wide",
      cell: (zone) => zone.band_c.map(temperature.number).join(" to "),
      tone: faint,
    },
    any((zone) => zone.co2_ppm != null) && {
      title: "CO₂",
      kind: "number",
      cell: (zone) => co2.number(zone.co2_ppm),
      tone: (zone) => zone.isStuffy && zone.tone,
    },
    any((zone) => zone.flow_kg_s != null) && {
      title: `Airflow, ${flow.unit}`,
      kind: "number wide",
      cell: (zone) => flow.number(zone.flow_kg_s),
    },
    any((zone) => zone.activity) && { title: "Doing", kind: "wide", cell: (zone) => zone.activity || "–" },
    { title: "In control", kind: "wide", cell: (zone) => zone.control.by, tone: faint },
    any((zone) => !zone.watched) && {
      title: site.status.shadow ? "Would write" : "Command",
      kind: "wide",
      cell: (zone) => commandOf(zone, site.measures),
    },
    {
      title: any((zone) => !zone.handler) ? "Equipment" : "Air handler",
      kind: "wide",
      cell: (zone) => zone.handler ?? zone.kind,
      tone: faint,
    },
  ];
}

/** Its setpoints if it takes any, and else its airflow. */
function commandOf(zone, { temperature, flow }) {
  if (zone.silentDevice) return "–";
  const command = (key) => zone.outputs.find((output) => output.key === key)?.command;
  const pair = [command("heating_setpoint"), command("cooling_setpoint")];
  if (pair.every((value) => value != null)) return temperature.range(pair);
  const single = command("temperature_setpoint") ?? pair[0] ?? pair[1];
  if (single != null) return temperature.text(single);
  if (command("flow_setpoint") != null) return flow.text(command("flow_setpoint"));
  return command("min_flow_setpoint") == null ? "–" : `at least ${flow.text(command("min_flow_setpoint"))}`;
}

function handlerTable(site) {
  const { temperature, flow } = site.measures;
  const control = ({ control, pauses }) => (pauses.length ? `${control.by}: ${control.why}` : control.by);
  const columns = [
    { title: "Air handler", cell: (handler) => nameLink(site, handler.name) },
    { title: "Condition", cell: (handler) => handler.state, tone: (handler) => handler.tone },
    { title: `Supply, ${temperature.unit}`, kind: "number", cell: (handler) => temperature.number(handler.supply_c) },
    {
      title: "Setpoint",
      kind: "number wide",
      cell: (handler) => temperature.number(handler.supply_setpoint_c),
      tone: () => "faint",
    },
    {
      title: `Outdoor air, ${flow.unit}`,
      kind: "number wide",
      cell: (handler) => flow.number(handler.outdoor_air_kg_s),
    },
    { title: "In control", kind: "wide", cell: control, tone: () => "faint" },
  ];
  return table("Air handlers", columns, site.handlers);
}
