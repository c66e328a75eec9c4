// Each month's bills and savings, in total and by site. A saving always stands beside its comfort and CO2.

import { cutNotice, headingWithCsv, money, monthInWords, siteLink, whole } from "./common.js";
import { h } from "./parts/dom.js";
import { follow, whenLoaded } from "./parts/remote.js";
import { address, withQuery } from "./parts/router.js";
import { card, link, table } from "./parts/widgets.js";

const METHOD =
  "A month counts through its last whole day. A saving is against the site's own days on its existing controls, " +
  "without the demand charge, and has a 95% interval. Comfort and CO₂ are a zone's mean on an open day: degree-hours " +
  "outside its band, and ppm-hours above its limit. A total shows those of its worst site.";

const small = (text) => h("div", h("small", text));

function billCell(row) {
  const coverage = row.sites == null ? `${whole(row.metered_pct)}% of month` : `${whole(row.sites)} of the sites`;
  return [money(row.bill, row.currency), small(coverage)];
}

function savingCell({ saving, currency, sites_with_saving }) {
  if (!saving) return "–";
  const sites = sites_with_saving != null && small(`${whole(sites_with_saving)} of the sites`);
  return [money(saving.estimate, currency), small(`${whole(saving.low)} to ${whole(saving.high)}`), sites];
}

/** A row is one site's month, or a total. */
export function billsTable(label, firstColumn, rows) {
  const comfortCell = (row) => [`${row.outside_band_k_h} K·h`, h("div", `${whole(row.above_limit_ppm_h)} ppm·h`)];
  const columns = [
    firstColumn,
    { title: "Electricity", kind: "number wide", cell: (row) => `${whole(row.electricity_kwh)} kWh` },
    { title: "Bill", kind: "number", cell: billCell },
    { title: "Saved", kind: "number", cell: savingCell },
    { title: "Comfort, CO₂", kind: "number", cell: comfortCell },
  ];
  const keyed = rows.map((row) => ({ ...row, key: `${row.site} ${row.month} ${row.currency}` }));
  return table(label, columns, keyed);
}

export function billsView(fleet, params) {
  const contents = ({ totals, month, sites }) => {
    if (month == null) return card(null, h("p.faint", "No site has metered a whole day under a tariff yet."));
    const monthLink = (row) => link(address("bills", { month: row.month }), monthInWords(row.month));
    return [
      card("Totals", billsTable("Totals", { title: "Month", cell: monthLink }, totals), h("small", METHOD)),
      card(
        `${monthInWords(month)} by site`,
        billsTable("Bills by site", { title: "Site", cell: (row) => siteLink(row.site) }, sites.rows),
        cutNotice(sites, "The CSV file has them all."),
      ),
    ];
  };
  const resource = follow(withQuery("bills", { month: params.month }));
  return [headingWithCsv("Bills", "bills"), whenLoaded(resource, "The list of bills", contents)];
}
