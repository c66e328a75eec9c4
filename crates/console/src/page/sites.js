// The sites, ranked by who needs attention, and one site by itself.

import { billsTable } from "./bills.js";
import { commandList } from "./commands.js";
import { csvLink, cutNotice, money, monthInWords, siteLink, whole } from "./common.js";
import { h } from "./parts/dom.js";
import { follow, whenLoaded } from "./parts/remote.js";
import { address, amend, withQuery } from "./parts/router.js";
import { capitalised, counted, joined } from "./parts/text.js";
import { lengthInWords } from "./parts/time.js";
import { buttonLink, card, facts, table, tile } from "./parts/widgets.js";
import { repairList } from "./repairs.js";

/** For each kind of attention, with the most urgent first: its tone, and what is said of one site and of several. */
const ATTENTION = {
  danger: ["bad", "has a danger", "have a danger"],
  silent: ["bad", "is silent", "are silent"],
  stalled: ["bad", "makes no steps", "make no steps"],
  unknown: ["warn", "has not been heard", "have not been heard"],
  gateway: ["warn", "has trouble with its gateway", "have trouble with their gateways"],
  comfort: ["warn", "has a fault that affects comfort", "have faults that affect comfort"],
  "never-heard": ["warn", "has never reported", "have never reported"],
  stopped: ["warn", "is paused or switched off", "are paused or switched off"],
  energy: ["warn", "wastes energy", "waste energy"],
};
const ACTIVITIES = { shedding: "shedding", paused: "paused", "switched-off": "switched off", starting: "starting" };

const toneOf = (site) => ATTENTION[site.attention]?.[0] ?? "good";

const modeOf = (site) => joined([site.mode, site.online && ACTIVITIES[site.activity]]) || "–";

function headline(fleet) {
  const banner = (tone, title, more) => h("section.card.headline", { class: tone }, h("h1", title), more && h("p", more));
  if (fleet.trouble) return banner("bad", "The sites' condition is not known");
  if (fleet.sites === 0) return banner("warn", "No site is enrolled", "Run “hushvent fleet enroll” for each.");

  const present = Object.entries(ATTENTION).filter(([kind]) => fleet.attention[kind] > 0);
  if (present.length === 0) return banner("good", "Every site reports, and none has a fault");
  const [worst, ...others] = present.map(([kind, [, one, several]]) => {
    const count = fleet.attention[kind];
    return `${counted(count, "site")} ${count === 1 ? one : several}`;
  });
  const [, [tone]] = present[0];
  return banner(tone, worst, others.length > 0 && `${others.join(". ")}.`);
}

function tiles({ sites, online, repairs, month }) {
  const coverage = month && `so far, at ${counted(month.sites, "site")}`;
  const bill = month
    ? tile(address("bills"), `Bill for ${monthInWords(month.month)}`, money(month.bill, month.currency), null, coverage)
    : tile(address("bills"), "Bill", "–", null, "no day is metered yet");
  return h(
    "div.tiles",
    tile(address(""), "Online", `${whole(online)} of ${whole(sites)}`, online < sites ? "bad" : "good", "sites"),
    tile(address("repairs"), "Repairs", whole(repairs), repairs > 0 ? "warn" : "good", "open"),
    bill,
  );
}

function heardAgo(fleet, site) {
  return site.heard_ms == null ? "never" : `${lengthInWords(Math.max(fleet.now_ms - site.heard_ms, 0))} ago`;
}

function siteTable(fleet, list) {
  if (list.total === 0) return h("p.faint", "No site is found.");
  const columns = [
    { title: "Site", cell: (site) => siteLink(site.id) },
    { title: "Condition", tone: toneOf, cell: (site) => site.condition },
    { title: "Faults", kind: "number", cell: (site) => site.faults.length + site.unlisted_faults },
    { title: "Mode", kind: "wide", cell: modeOf },
    { title: "Latest bill", kind: "number wide", cell: ({ month }) => money(month?.bill, month?.currency) },
    { title: "Heard", kind: "number wide", cell: (site) => heardAgo(fleet, site) },
    { title: "Version", kind: "wide", cell: (site) => site.version ?? "–" },
  ];
  const rows = list.rows.map((site) => ({ ...site, key: site.id }));
  return [table("Sites", columns, rows), cutNotice(list, "Search for the others.")];
}

function refusalsInWords(refusals) {
  const counts = Object.entries(refusals).filter(([, count]) => count > 0);
  return joined(counts.map(([reason, count]) => `${whole(count)} ${reason.replace("_", " ")}`)) || "None";
}

export function sitesView(fleet, { search = "" }) {
  const searchBox = h("input", {
    type: "search",
    "aria-label": "Search",
    placeholder: "Site, group, mode or version",
    value: search,
    oninput: ({ target }) => amend({ search: target.value }),
  });
  const list = whenLoaded(follow(withQuery("sites", { search })), "The list", (sites) => siteTable(fleet, sites));
  const versions = Object.entries(fleet.versions).map(([version, count]) => `${version} at ${counted(count, "site")}`);
  return [
    headline(fleet),
    tiles(fleet),
    card(null, h("div.row.filter", searchBox, csvLink("sites")), list),
    card(
      null,
      facts([
        ["Versions", joined([...versions, `${fleet.version} at this console`])],
        ["Refused messages", refusalsInWords(fleet.refused)],
      ]),
    ),
  ];
}

function siteFacts(fleet, site) {
  const isKnown = site.heard_ms != null;
  return facts([
    ["Condition", fleet.trouble ? `Last known: ${site.condition}` : site.condition, toneOf(site)],
    isKnown && ["Last heard", `${fleet.clock.moment(site.heard_ms)}, ${heardAgo(fleet, site)}`],
    isKnown && ["Mode", capitalised(modeOf(site))],
    isKnown && ["Zones", joined([String(site.zones), site.watched_zones > 0 && `${site.watched_zones} only watched`])],
    isKnown && ["Version", site.version],
    isKnown && ["Accepts", capitalised(joined(site.accepts) || "no command")],
    ["Groups", joined(site.groups) || "None"],
    ["Refused here", refusalsInWords(site.refused)],
    isKnown && ["Refused there", refusalsInWords(site.refused_by_site)],
  ]);
}

export function siteView(fleet, { name }) {
  const contents = ({ site, months, commands }) => {
    const repairs = site.faults.map((fault) => ({ ...fault, online: site.online, currency: site.currency }));
    const unlisted = `The site's own page has ${counted(site.unlisted_faults, "further fault")}.`;
    const firstColumn = { title: "Month", cell: (row) => monthInWords(row.month) };
    return [
      card(null, siteFacts(fleet, site)),
      repairs.length > 0 && card("Repairs", repairList(fleet, repairs), site.unlisted_faults > 0 && h("p", unlisted)),
      months.length > 0 && card("Bills", billsTable("The site's months", firstColumn, months)),
      commands.length > 0 && card("Commands", commandList(fleet, commands)),
    ];
  };
  return [
    h("div.heading", h("h1", name), buttonLink(address("commands", { name }), "Give a command")),
    whenLoaded(follow(withQuery("site", { id: name })), "This site", contents),
  ];
}
