// The repairs of all sites, with the dangers first and then by cost.

import { cutNotice, headingWithCsv, money } from "./common.js";
import { h } from "./parts/dom.js";
import { follow, whenLoaded } from "./parts/remote.js";
import { address } from "./parts/router.js";
import { capitalised, joined } from "./parts/text.js";
import { isDate } from "./parts/time.js";
import { card, link } from "./parts/widgets.js";

const TONES = { danger: "bad", gateway: "warn", comfort: "warn" };

/** A repair that has a `site` leads there. */
export function repairList({ clock }, repairs) {
  const item = (repair) => {
    const title = `${joined([repair.site, repair.equipment])}: ${repair.summary}`;
    const remarks = joined([
      repair.cost_per_month != null && `costs about ${money(repair.cost_per_month, repair.currency)} a month`,
      isDate(repair.since) && `since ${clock.day(repair.since)}`,
      repair.is_acknowledged && "acknowledged",
      !repair.online && "as last reported",
    ]);
    const priority = h("b", { class: TONES[repair.priority] }, capitalised(repair.priority));
    return h(
      "li",
      { key: `${title} ${repair.kind}` },
      h(
        "div.text",
        repair.site ? link(address("site", { name: repair.site }), title) : h("span", title),
        h("small", priority, remarks && `, ${remarks}`, `. ${repair.advice}`),
      ),
    );
  };
  return h("ul.items", repairs.map(item));
}

export function repairsView(fleet) {
  const unheard = fleet.sites - fleet.online;
  const contents = (list) =>
    card(
      null,
      list.total > 0 ? repairList(fleet, list.rows) : h("p.faint", "No site has reported an open fault."),
      cutNotice(list, "The CSV file has them all."),
      unheard > 0 && h("p.faint", `Sites that are not online, and may have others: ${unheard}.`),
    );
  return [headingWithCsv("Repairs", "repairs"), whenLoaded(follow("repairs"), "The list of repairs", contents)];
}
