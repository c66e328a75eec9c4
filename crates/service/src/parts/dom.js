// Describes a page as a tree of plain objects, and brings the document into line with that tree.
//
// Elements are changed in place, so that an update loses no focus, no typing and no tap.
// Names come from configurations and devices, so a string always becomes text, and never markup.

const SVG = "http://www.w3.org/2000/svg";
const SVG_TAGS = new Set(["svg", "path"]);
const TEXT = "#text";

/**
 * Describes an element. `selector` is a tag with its classes, like "p.faint". Among the `attributes`, which may be left
 * out, `key` identifies an item of a list, and those like `onclick` are handlers. A child that is false or null is skipped.
 */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const attributes = isAttributes(children[0]) ? { ...children.shift() } : {};
  attributes.class = [...classes, attributes.class].filter(Boolean).join(" ") || null;
  const { key, ...rest } = attributes;
  return new Description(tag, key, rest, children);
}

class Description {
  constructor(tag, key, attributes, children) {
    this.tag = tag;
    this.key = key;
    this.attributes = attributes;
    this.children = children;
  }
}

const isAttributes = (value) => value?.constructor === Object;

/** For each node that was made here: the attributes that it was last given, and its children by their identities. */
const records = new WeakMap();

function recordOf(node) {
  if (!records.has(node)) records.set(node, { attributes: {}, children: new Map() });
  return records.get(node);
}

/** Makes `children` the contents of `parent`. */
export function patch(parent, children) {
  const record = recordOf(parent);
  const wanted = new Map();
  for (const [place, child] of flatten(children, "")) {
    const tag = child.tag ?? TEXT;
    let identity = `${tag} ${place}`;
    while (wanted.has(identity)) identity += "+";
    const node = record.children.get(identity) ?? create(tag);
    update(node, child);
    wanted.set(identity, node);
  }
  for (const [identity, node] of record.children) {
    if (!wanted.has(identity)) node.remove();
  }
  record.children = wanted;
  arrange(parent, [...wanted.values()]);
}

/** A child is known by its key, or else by its place among nested lists, which no sibling's coming or going changes. */
function* flatten(children, path) {
  for (const [index, child] of children.entries()) {
    if (Array.isArray(child)) yield* flatten(child, `${path}${index}.`);
    else if (child instanceof Description) yield [path + (child.key == null ? index : `=${child.key}`), child];
    else if (child != null && child !== false && child !== "") yield [path + index, String(child)];
  }
}

function create(tag) {
  if (tag === TEXT) return document.createTextNode("");
  return SVG_TAGS.has(tag) ? document.createElementNS(SVG, tag) : document.createElement(tag);
}

function update(node, child) {
  if (typeof child === "string") {
    if (node.data !== child) node.data = child;
    return;
  }
  // A select needs its options before its value, and a slider its limits.
  patch(node, child.children);
  const record = recordOf(node);
  for (const name of Object.keys({ ...record.attributes, ...child.attributes })) {
    const value = child.attributes[name];
    if (value !== record.attributes[name]) setAttribute(node, name, value);
  }
  record.attributes = child.attributes;
}

function setAttribute(node, name, value) {
  if (name.startsWith("on")) {
    node[name] = value;
  } else if (name === "value" || name === "checked") {
    // Setting a date to the value that it has would interrupt whoever is typing it.
    if (node[name] !== value) node[name] = value ?? "";
  } else if (name === "style") {
    // The content security policy allows styles only by this route.
    node.style.cssText = value ?? "";
  } else if (value == null || value === false) {
    node.removeAttribute(name);
  } else {
    node.setAttribute(name, value === true ? "" : value);
  }
}

/** A node that is moved loses the focus, so the others are moved around the one that has it. */
function arrange(parent, nodes) {
  let next = null;
  for (const node of nodes.toReversed()) {
    const isInPlace = node.parentNode === parent && node.nextSibling === next;
    if (!isInPlace && !node.contains(document.activeElement)) parent.insertBefore(node, next);
    next = node;
  }
}
