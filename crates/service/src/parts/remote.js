// Fetches what the views show, keeps it fresh for as long as one of them asks for it, and knows its age.

import { afterDrawing, redraw } from "./app.js";
import { h } from "./dom.js";
import { lengthInWords } from "./time.js";

const REFRESH_MS = 1900;
const PATIENCE_MS = 8000;

/** The server has answered, and said why not. After any other error, nobody knows what it has done. */
export class Refusal extends Error {}

/** `path` is relative, so that a proxy may add a prefix. */
export async function fetchJson(path, options = {}) {
  // The page's own address may have a password in it, which `fetch` refuses.
  const url = new URL(path, location.origin + location.pathname);
  const response = await fetch(url, { signal: AbortSignal.timeout(PATIENCE_MS), ...options });
  if (response.ok) return response.json();
  // A proxy's error does not tell what has become of the request.
  if (response.status >= 500) throw new Error(response.statusText);
  throw new Refusal((await response.text()).trim());
}

class Resource {
  /** The last good answer. It is undefined until there is one. */
  value;
  /** Why the last request has failed, in words, and whether that was a refusal. */
  problem = null;
  isRefused = false;

  isWanted = true;
  wantedVersion;
  #version;
  #answeredAt = 0;
  #askedAt = -Infinity;
  #request = null;

  get ageMs() {
    return Math.max(Date.now() - this.#answeredAt, 0);
  }

  get isDue() {
    const isCurrent = this.wantedVersion !== undefined && this.wantedVersion === this.#version && !this.problem;
    return !this.#request && !isCurrent && Math.abs(Date.now() - this.#askedAt) >= REFRESH_MS;
  }

  async load(path) {
    const version = this.wantedVersion;
    const request = fetchJson(path);
    this.#request = request;
    this.#askedAt = Date.now();
    try {
      const value = await request;
      if (this.#request !== request) return;
      this.#version = version;
      this.accept(value);
    } catch (error) {
      if (this.#request !== request) return;
      this.#request = null;
      this.isRefused = error instanceof Refusal;
      this.problem = this.isRefused ? error.message : "no answer came";
    }
    redraw();
  }

  /** A request that is still under way is older than this value, so its answer will be dropped. */
  accept(value) {
    this.value = value;
    this.problem = null;
    this.isRefused = false;
    this.#answeredAt = Date.now();
    this.#request = null;
  }
}

const resources = new Map();

/** A view calls this each time that it is drawn. With a `version`, the path is fetched again only when that changes. */
export function follow(path, version) {
  if (!resources.has(path)) resources.set(path, new Resource());
  const resource = resources.get(path);
  resource.isWanted = true;
  resource.wantedVersion = version;
  return resource;
}

/** Takes a newer value for a path, such as the answer to a POST. */
export function supersede(path, value) {
  resources.get(path)?.accept(value);
}

/** Shows a resource by `view`, or says why it cannot. `what` is a subject like "The log". */
export function whenLoaded(resource, what, view) {
  const { value, problem } = resource;
  if (value === undefined) {
    return [problem ? h("p.notice.bad", `${what} cannot be shown: ${problem}.`) : h("p.faint.loading", "Loading…")];
  }
  const warning = `${what} is shown as it was ${lengthInWords(resource.ageMs)} ago, since ${problem}.`;
  return [problem && h("p.notice.bad", warning), view(value)];
}

afterDrawing(() => {
  for (const [path, resource] of resources) {
    if (!resource.isWanted) resources.delete(path);
    else if (resource.isDue) resource.load(path);
    resource.isWanted = false;
  }
});
