// Runs a page: whenever anything has changed, the whole of it is described again and patched.

import { h, patch } from "./dom.js";

/** Ages go on growing while nothing else happens. */
const TICK_MS = 1000;
const afterEachDrawing = [];
let describe;

/** `describePage` gives the contents of the body. It must include one `main` that can take the focus. */
export function start(describePage) {
  describe = describePage;
  document.body.replaceChildren();
  setInterval(redraw, TICK_MS);
  document.addEventListener("visibilitychange", redraw);
  redraw();
}

export function redraw() {
  patch(document.body, describeSafely());
  for (const listener of afterEachDrawing) listener();
}

/** A page that has failed must not go on showing its last readings as new. */
function describeSafely() {
  try {
    return describe();
  } catch (error) {
    reportError(error);
    const message = h("p.notice.bad", "This view has failed. Reload the page, or go back.");
    return [h("main", { tabindex: -1 }, message)];
  }
}

export function afterDrawing(listener) {
  afterEachDrawing.push(listener);
}

export function focusMain() {
  document.querySelector("main").focus({ preventScroll: true });
}
