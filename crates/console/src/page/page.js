// The fleet console's page: what every view has around it, and which view an address shows.

import { billsView } from "./bills.js";
import { commandsView } from "./commands.js";
import { actionDialog } from "./parts/actions.js";
import { start } from "./parts/app.js";
import { h } from "./parts/dom.js";
import { follow } from "./parts/remote.js";
import { address, route } from "./parts/router.js";
import { joined } from "./parts/text.js";
import { Clock, lengthInWords } from "./parts/time.js";
import { tabs } from "./parts/widgets.js";
import { repairsView } from "./repairs.js";
import { siteView, sitesView } from "./sites.js";

/** Each view by its address, with its title. A view takes the fleet's overview and the address's parameters. */
const VIEWS = new Map([
  ["", [sitesView, ""]],
  ["site", [siteView, ""]],
  ["repairs", [repairsView, "Repairs"]],
  ["bills", [billsView, "Bills"]],
  ["commands", [commandsView, "Commands"]],
]);
const NO_VIEW = [() => h("h1", "There is no such view"), ""];
/** A tab that has been asleep shows old values until its first answer comes. */
const MAX_AGE_MS = 15_000;

function header(fleet) {
  const tab = (view, text, count) => ({ href: address(view), text, count, isCurrent: route.view === view });
  return h(
    "header",
    h("p.brand", h("b", "hushvent "), h("span.faint", fleet?.name)),
    tabs("The fleet", [
      tab("", "Sites"),
      tab("repairs", "Repairs", fleet?.repairs),
      tab("bills", "Bills"),
      tab("commands", "Commands"),
    ]),
  );
}

/** Why what is shown may no longer be true, if there is a reason. */
function troubleOf(overview) {
  if (overview.problem) return "The console does not answer.";
  if (!overview.value) return null;
  if (overview.ageMs > MAX_AGE_MS) return "This page is out of date.";
  return overview.value.connected ? null : "The console cannot reach the broker, so no site can be heard.";
}

function ageBar(fleet, ageMs, trouble) {
  const age = fleet && `As known at ${fleet.clock.moment(fleet.now_ms)}, ${lengthInWords(ageMs)} ago.`;
  const attributes = { id: "age", class: trouble && "old", "aria-label": "The page's age" };
  return h("section", attributes, h("b", { role: "alert" }, trouble), " ", age);
}

function notices({ storage_fault, delivery_fault }) {
  return [
    storage_fault && h("p.notice.bad", `The console cannot keep its records: ${storage_fault}.`),
    delivery_fault && h("p.notice.bad", `Alarms are not being delivered: ${delivery_fault}.`),
  ];
}

function describePage() {
  const overview = follow("overview");
  const trouble = troubleOf(overview);
  const known = overview.value;
  const fleet = known && { ...known, trouble, clock: new Clock(known.time_zone, known.utc_offset_s, known.now_ms) };
  const [view, title] = VIEWS.get(route.view) ?? NO_VIEW;
  const pageTitle = joined([route.params.name, title, joined(["hushvent", fleet?.name], " ")], " · ");
  if (document.title !== pageTitle) document.title = pageTitle;

  const contents = fleet
    ? h("div.stack", { key: `${route.view} ${route.params.name}` }, notices(fleet), view(fleet, route.params))
    : h("h1.loading", "Nothing is known yet");
  return [
    header(fleet),
    ageBar(fleet, overview.ageMs, trouble),
    h("main", { tabindex: -1, class: trouble && "old" }, contents),
    actionDialog(),
  ];
}

start(describePage);
