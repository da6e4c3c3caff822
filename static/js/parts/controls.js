// Inputs and buttons.

import { fill, freshId, html } from "../core/dom.js";
import { asWords } from "../core/format.js";
import { onlyChanges } from "../core/timing.js";

/**
 * @param {string} value
 * @param {string} [placeholder]
 * @param {(text: string) => void} [changed]
 */
export function textBox(value, placeholder, changed) {
  const input = html("input", { value, placeholder, spellcheck: "false", autocomplete: "off" });
  input.addEventListener("input", () => changed?.(input.value));
  return input;
}

/**
 * The options for some of the API's names, after the one that stands for none of them.
 * @type {(blank: string, names: string[]) => string[][]}
 */
export const nameOptions = (blank, names) => [
  ["", blank],
  ...names.map((name) => [name, asWords(name)]),
];

/**
 * @param {string[][]} options Each is a value and a title.
 * @param {string} value
 * @param {(value: string) => void} changed
 */
export function dropdown(options, value, changed) {
  const { input, refresh } = liveSelect(() => ({ options, value }), changed);
  refresh();
  return input;
}

/**
 * A list whose options may change.
 * @param {() => {options: string[][], value: string}} state Each option is a value, a title and
 *   perhaps the heading of its group. Those without one come first.
 * @param {(value: string) => void} chosen
 */
export function liveSelect(state, chosen) {
  /** @type {HTMLSelectElement} */
  const input = html("select", { onchange: () => chosen(input.value) });
  const showOptions = onlyChanges((/** @type {string[][]} */ options) => {
    const under = (/** @type {string | undefined} */ heading) =>
      options
        .filter((option) => option[2] === heading)
        .map(([value, title]) => html("option", { value }, title));
    const headings = [...new Set(options.flatMap((option) => option[2] ?? []))];
    const groups = headings.map((label) => html("optgroup", { label }, under(label)));
    fill(input, under(undefined), groups);
  });
  function refresh() {
    const { options, value } = state();
    // A value that is not among the choices is shown as it is, not replaced.
    showOptions(
      options.some(([known]) => known === value) ? options : [...options, [value, value]],
    );
    input.value = value;
  }
  return { input, refresh };
}

/**
 * Radio buttons that look like one switch.
 * @template {string} Value
 * @param {string} label
 * @param {Record<Value, string>} choices Names by value.
 * @param {string} value
 * @param {(value: Value) => void} changed
 */
export function toggle(label, choices, value, changed) {
  const name = freshId();
  const options = /** @type {Value[]} */ (Object.keys(choices)).map((key) => {
    const radio = { type: "radio", name, checked: key === value, "data-key": `${label}-${key}` };
    const input = html("input", { ...radio, onchange: () => changed(key) });
    return html("label", {}, input, choices[key]);
  });
  return html("div", { class: "toggle", role: "radiogroup", "aria-label": label }, options);
}

/**
 * @param {string} label
 * @param {boolean} checked
 * @param {(checked: boolean) => void} changed
 * @param {string} key For `fill`.
 */
export function checkbox(label, checked, changed, key = label) {
  const input = html("input", { type: "checkbox", checked, "data-key": key });
  input.addEventListener("change", () => changed(input.checked));
  return html("label", { class: "check" }, input, label);
}

/**
 * A control under its label.
 * @param {string} label
 * @param {HTMLElement} control
 * @param {{path?: string, hint?: string}} options `path` is the server's name for the field.
 */
export function labelled(label, control, { path, hint } = {}) {
  control.id = freshId();
  control.dataset.key = path ?? label;
  const note = hint && html("span", { class: "hint", id: freshId() }, hint);
  if (note) control.setAttribute("aria-describedby", note.id);
  const caption = html("label", { for: control.id }, label);
  return html("div", { class: "field", "data-path": path }, caption, control, note);
}
