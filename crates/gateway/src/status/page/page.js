// The status page: what every view has around it, and which view an address shows.
//
// `parts` knows nothing of hushvent. `site` is the model of the gateway's state, and `views` only show that model.

import { actionDialog } from "./parts/actions.js";
import { start } from "./parts/app.js";
import { h } from "./parts/dom.js";
import { address, route } from "./parts/router.js";
import { joined } from "./parts/text.js";
import { lengthInWords } from "./parts/time.js";
import { tabs } from "./parts/widgets.js";
import { headline } from "./site/condition.js";
import { followSite } from "./site/model.js";
import { calendarView } from "./views/calendar.js";
import { cloudView } from "./views/cloud.js";
import { dayView } from "./views/day.js";
import { equipmentView } from "./views/equipment.js";
import { logView } from "./views/log.js";
import { overridesView } from "./views/overrides.js";
import { handlersView, overview } from "./views/overview.js";
import { powerView } from "./views/power.js";
import { faultView, repairsView } from "./views/repairs.js";

/** Each view by its address, with its title. A view takes the site and the address's parameters. */
const VIEWS = new Map([
  ["", [overview, ""]],
  ["handlers", [handlersView, "Air handlers"]],
  ["equipment", [equipmentView, ""]],
  ["day", [dayView, "History"]],
  ["repairs", [repairsView, "Repairs"]],
  ["fault", [faultView, "Fault"]],
  ["overrides", [overridesView, "Overrides"]],
  ["calendar", [calendarView, "Calendar"]],
  ["log", [logView, "Log"]],
  ["power", [powerView, "Power"]],
  ["cloud", [cloudView, "Cloud"]],
]);
const NO_VIEW = [() => h("h1", "There is no such view"), ""];

function header(site) {
  const tab = (view, text, count) => ({
    href: address(view),
    text,
    count,
    isCurrent: route.view === view && !route.params.name,
  });
  return h(
    "header",
    h("p.brand", h("b", "hushvent "), h("span.faint", site?.status.site)),
    tabs("The site", [
      tab("", "Overview"),
      tab("repairs", "Repairs", site?.status.faults.length),
      tab("overrides", "Overrides", site?.status.overrides.length),
      tab("calendar", "Calendar"),
      tab("log", "Log"),
    ]),
  );
}

/** Only the trouble is announced to a screen reader, and not each second of the age. */
function ageBar(site, trouble) {
  const age =
    site?.status.steps > 0 &&
    `Readings of ${site.clock.moment(site.status.building_ms)}, ${lengthInWords(site.ageMs)} old.`;
  const attributes = { id: "age", class: trouble && "old", "aria-label": "The readings' age" };
  return h("section", attributes, h("b", { role: "alert" }, trouble), " ", age);
}

function describePage() {
  const { site, trouble } = followSite();
  const [view, title] = VIEWS.get(route.view) ?? NO_VIEW;
  const { name } = route.params;
  const pageTitle = joined(
    [site && (route.view ? joined([name, title]) : headline(site).text), joined(["hushvent", site?.status.site], " ")],
    " · ",
  );
  if (document.title !== pageTitle) document.title = pageTitle;

  // The key gives each subject elements of its own, so that nothing typed for one zone shows up for the next.
  const contents = site
    ? h("div.stack", { key: `${route.view} ${name}` }, view(site, route.params))
    : h("h1", "No readings yet");
  const credit = site?.status.weather_credit;
  return [
    header(site),
    ageBar(site, trouble),
    h("main", { tabindex: -1, class: trouble && "old" }, contents),
    credit && h("footer", h("a", { href: "https://open-meteo.com/", rel: "noreferrer" }, credit)),
    actionDialog(),
  ];
}

start(describePage);
