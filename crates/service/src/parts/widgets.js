// Tables, lists of facts, links and fields. A tone is one of the classes "good", "warn", "bad" and "faint".

import { h } from "./dom.js";

export const link = (href, ...contents) => h("a", { href }, contents);

export const buttonLink = (href, text, label) => h("a.button", { href, "aria-label": label }, text);

export const card = (title, ...contents) => h("section.card", title && h("h2", title), contents);

export const field = (label, control) => h("label.field", h("span", label), control);

/** `options` are pairs of a value and its text. */
export function select(attributes, options) {
  return h(
    "select",
    attributes,
    options.map(([value, text]) => h("option", { key: value, value }, text)),
  );
}

/** Each row is a name, its value and perhaps a tone. Rows that are not lists are skipped. */
export function facts(rows) {
  const pair = ([name, value, tone]) => h("div", { key: name }, h("dt", name), h("dd", { class: tone }, value));
  return h("dl.facts", rows.filter(Array.isArray).map(pair));
}

/** Each tab has its `href`, its `text`, perhaps a `count`, and whether it `isCurrent`. */
export function tabs(label, list) {
  const tab = ({ href, text, count, isCurrent }) =>
    h("a", { key: text, href, "aria-current": isCurrent && "page" }, text, count > 0 && [" ", h("span.count", count)]);
  return h("nav.tabs", { "aria-label": label }, list.filter(Boolean).map(tab));
}

/** A card that leads to a view, with one figure and a note. */
export function tile(href, title, value, tone, note) {
  return h("a.card.tile", { key: title, href }, h("small", title), h("b", { class: tone }, value), h("small", note));
}

/**
 * A column has a `title`, a `cell` for a row's contents, and perhaps a `tone` for a row and a `kind`: "number", or "wide"
 * for one that a phone leaves out. A row has a `key`. One with a `heading` spans the table.
 */
export function table(label, allColumns, rows) {
  const columns = allColumns.filter(Boolean);
  const head = ({ title, kind }) => h("th", { key: title, scope: "col", class: kind }, title);
  const cell = (row, { title, kind, tone, cell }) =>
    h("td", { key: title, class: [kind, tone?.(row)].filter(Boolean).join(" ") }, cell(row));
  const line = (row) =>
    row.heading
      ? h(
          "tr.group",
          { key: `heading ${row.key}` },
          h("th", { colspan: columns.length, scope: "colgroup" }, row.heading),
        )
      : h(
          "tr",
          { key: `row ${row.key}` },
          columns.map((column) => cell(row, column)),
        );
  return h("table", { "aria-label": label }, h("thead", h("tr", columns.map(head))), h("tbody", rows.map(line)));
}
