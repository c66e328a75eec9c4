// The operator's log, a page at a time.

import { h } from "../parts/dom.js";
import { follow, whenLoaded } from "../parts/remote.js";
import { address, addressWith, withQuery } from "../parts/router.js";
import { capitalised } from "../parts/text.js";
import { buttonLink, card, field } from "../parts/widgets.js";
import { heading } from "./common.js";

const PAGE_LINES = 100;

export function logView(site, { name, words, day, before }) {
  // One line more than is shown tells whether there is another page.
  const query = { name, words: words?.normalize("NFKC"), day, before, limit: PAGE_LINES + 1 };
  const log = follow(withQuery("log", query), before ? "over" : site.version);
  const page = (lines) => [
    lines.length
      ? logList(site, lines.slice(0, PAGE_LINES))
      : h("p.faint", words || day ? "No line matches." : "Nothing has been logged."),
    h(
      "div.row",
      before && buttonLink(addressWith({ before: null }), "Newest"),
      lines.length > PAGE_LINES && buttonLink(addressWith({ before: lines[PAGE_LINES - 1].id }), "Older"),
    ),
  ];
  return [heading(site, "Log", name), card(null, filter(words, day), whenLoaded(log, "The log", page))];
}

function filter(words = "", day = "") {
  const onsubmit = (event) => {
    event.preventDefault();
    location.hash = addressWith({ ...Object.fromEntries(new FormData(event.target)), before: null });
  };
  return h(
    "form.fields",
    { onsubmit },
    field("With the words", h("input", { type: "search", name: "words", value: words })),
    field("On the day", h("input", { type: "date", name: "day", value: day })),
    h("div.row", h("button.button", "Filter")),
  );
}

/** A line about a zone or an air handler leads to its history at that time, and any other equipment's to its faults. */
export function logList(site, lines, { isOneDay } = {}) {
  const { clock } = site;
  const item = ({ id, time_ms, equipment: name, text }) => {
    const when = h("span.when.faint", isOneDay ? clock.time(time_ms) : clock.moment(time_ms));
    if (name == null) return h("li", { key: id }, when, h("span.text", capitalised(text)));
    const href = site.equipment.has(name)
      ? address("day", { name, day: clock.date(time_ms), at: time_ms })
      : address("repairs", { name });
    return h("li", { key: id }, when, h("a.text", { href }, text.startsWith(name) ? text : capitalised(text)));
  };
  return h("ul.items.log", lines.map(item));
}
