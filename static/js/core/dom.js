// Building elements. Strings become text nodes, so nothing that a user wrote is read as markup.

/** @typedef {Node | string | false | null | undefined} Child */
/** @typedef {(Child | Child[])[]} Children */
/**
 * A function listens for the event that its name gives (`onclick`); `false` and `null` are left out.
 * @typedef {Record<string, string | number | boolean | null | undefined | (() => unknown)>} Attributes
 */

/** @param {Children} children */
const present = (children) => /** @type {(Node | string)[]} */ (children.flat().filter(Boolean));

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes
 * @param {Children} children
 */
function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value != null) element.setAttribute(name, String(value));
  }
  element.append(...present(children));
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Children} children
 */
export function html(tag, attributes = {}, ...children) {
  return build(document.createElement(tag), attributes, children);
}

/** @type {(tag: "div" | "p" | "span") => (classes: string, ...children: Children) => HTMLElement} */
function classed(tag) {
  return (classes, ...children) => html(tag, { class: classes }, ...children);
}

export const [div, paragraph, span] = [classed("div"), classed("p"), classed("span")];

/**
 * A button that does not submit its form.
 * @type {(text: string, onclick: Attributes[string], attributes?: Attributes) => HTMLElement}
 */
export const button = (text, onclick, attributes) =>
  html("button", { type: "button", onclick, ...attributes }, text);

/** @type {(title: Child, ...content: Children) => HTMLDetailsElement} */
export const folded = (title, ...content) =>
  html("details", {}, html("summary", {}, title), ...content);

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Children} children
 */
export function svg(tag, attributes = {}, ...children) {
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/**
 * Replaces what `parent` holds, but for the way down to the menu `held`, if `children` have its like.
 * A menu closes when it is taken out of the page, even for a moment.
 * @param {Element} parent
 * @param {(Node | string)[]} children
 * @param {HTMLSelectElement} held
 */
function replaceAround(parent, children, held) {
  const isLike = (/** @type {Element} */ other) =>
    other instanceof HTMLSelectElement &&
    other.dataset.key === held.dataset.key &&
    other.value === held.value &&
    other.textContent === held.textContent;
  const own = [...parent.children].find((child) => child.contains(held));
  const at = children.findIndex(
    (child) =>
      child instanceof Element && [child, ...child.querySelectorAll("select")].some(isLike),
  );
  const twin = children[at];
  if (!own || !(twin instanceof Element)) return parent.replaceChildren(...children);
  if (own === held) held.id = twin.id;
  else replaceAround(own, [...twin.childNodes], held);
  for (const child of [...parent.childNodes]) if (child !== own) child.remove();
  own.before(...children.slice(0, at));
  own.after(...children.slice(at + 1));
}

/**
 * Replaces what `parent` holds. The focus and the sideways scroll pass to the new element with the
 * same `data-key`, so that a live update does not cost the user their place.
 * @param {Element} parent
 * @param {Children} children
 */
export function fill(parent, ...children) {
  const keyed = () => /** @type {HTMLElement[]} */ ([...parent.querySelectorAll("[data-key]")]);
  const focused = keyed().find((element) => element === document.activeElement)?.dataset.key;
  const scrolls = new Map(keyed().map((element) => [element.dataset.key, element.scrollLeft]));
  const held = document.activeElement;
  if (focused && held instanceof HTMLSelectElement) replaceAround(parent, present(children), held);
  else parent.replaceChildren(...present(children));
  for (const element of keyed()) {
    if (element.dataset.key === focused) element.focus({ preventScroll: true });
    const scroll = scrolls.get(element.dataset.key);
    if (scroll) element.scrollLeft = scroll;
  }
}

/**
 * Makes `elements` what `parent` holds. Those that it has stay put, and so keep their focus.
 * @param {Element} parent
 * @param {Element[]} elements Those that it has must be in their present order.
 */
export function arrange(parent, elements) {
  for (const child of [...parent.children]) if (!elements.includes(child)) child.remove();
  elements.forEach((element, at) => {
    if (parent.children[at] !== element) parent.insertBefore(element, parent.children[at] ?? null);
  });
}

/**
 * An element of index.html.
 * @param {string} id
 */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

let lastId = 0;

/** An id that no other element has. */
export const freshId = () => `id-${++lastId}`;
