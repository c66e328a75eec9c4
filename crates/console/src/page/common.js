// What several views have: amounts, months, links to sites, and the end of a list that has been cut.

import { h } from "./parts/dom.js";
import { address } from "./parts/router.js";
import { joined } from "./parts/text.js";
import { link } from "./parts/widgets.js";

const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const MONTH = new Intl.DateTimeFormat("en", { month: "short", year: "numeric", timeZone: "UTC" });

export const whole = (number) => WHOLE.format(number);

export const money = (amount, currency) => (amount == null ? "–" : joined([whole(amount), currency], " "));

/** Like "Jul 2027", from the month's first day. */
export const monthInWords = (date) => (Number.isNaN(Date.parse(date)) ? date : MONTH.format(new Date(date)));

export const siteLink = (id) => link(address("site", { name: id }), id);

/** A view's title, beside the link that downloads all its rows. */
export function headingWithCsv(title, name) {
  return h("div.heading", h("h1", title), csvLink(name));
}

export const csvLink = (name) => h("a.button", { href: `${name}.csv`, download: `${name}.csv` }, "Export CSV");

/** The server gives the first `rows` of a list, and its `total`. */
export function cutNotice({ rows, total }, remedy) {
  return rows.length < total && h("p.faint", `These are the first ${rows.length} of ${whole(total)}. ${remedy}`);
}
