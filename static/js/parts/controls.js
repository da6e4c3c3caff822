// Inputs and buttons.

import { freshId, html } from "../core/dom.js";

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
 * A `value` that is not among the choices is shown as it is, not replaced.
 * @param {Record<string, string>} choices Names by value.
 * @param {string} value Empty for the first.
 * @param {(value: string) => void} changed
 */
export function dropdown(choices, value, changed) {
  const entries = Object.entries(choices);
  if (value && !Object.hasOwn(choices, value)) entries.push([value, value]);
  const options = entries.map(([key, name]) =>
    html("option", { value: key, selected: key === value }, name),
  );
  const select = html("select", {}, options);
  select.addEventListener("change", () => changed(select.value));
  return select;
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
    return html(
      "label",
      {},
      html("input", { ...radio, onchange: () => changed(key) }),
      choices[key],
    );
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
