// Gives every view an address, like `#/day?name=101&day=2026-07-14`.

import { focusMain, redraw } from "./app.js";

/** The view that is shown, and its parameters. */
export let route = parse(location.hash);

/** For each entry of the browser's history, where the reader was when they left it. */
const places = new Map();
let entryId = markEntry();

function parse(hash) {
  const [path, ...query] = hash.replace(/^#\/?/, "").split("?");
  return { view: path, params: Object.fromEntries(new URLSearchParams(query.join("?"))) };
}

/** Empty parameters are left out. */
export function withQuery(path, params) {
  const given = Object.entries(params).filter(([, value]) => value != null && value !== "");
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}

export const address = (view, params = {}) => withQuery(`#/${view}`, params);

/** The address of this view with some parameters changed. */
export const addressWith = (changes) => address(route.view, { ...route.params, ...changes });

/** Changes parameters while a slider is dragged, since browsers limit how often the address may change. */
export function preview(changes) {
  route = parse(addressWith(changes));
  redraw();
}

/** Changes parameters without adding to the browser's history. */
export function amend(changes) {
  preview(changes);
  history.replaceState(history.state, "", addressWith({}));
}

function markEntry() {
  if (history.state == null) history.replaceState(Math.random(), "");
  return history.state;
}

function arrive() {
  const left = route;
  places.set(entryId, { top: scrollY, link: document.activeElement.getAttribute("href") });
  entryId = markEntry();
  route = parse(location.hash);
  redraw();

  const isSameSubject = left.view === route.view && left.params.name === route.params.name;
  if (isSameSubject && document.activeElement !== document.body) return;
  const place = places.get(entryId);
  const link = [...document.querySelectorAll("main a")].find((each) => each.getAttribute("href") === place?.link);
  if (link) link.focus({ preventScroll: true });
  else focusMain();
  scrollTo(0, place?.top ?? 0);
}

history.scrollRestoration = "manual";
addEventListener("hashchange", arrive);
