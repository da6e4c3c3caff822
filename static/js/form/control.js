// The control for one field. It is made once and then refreshed, so typing is never disturbed.

/** @import { Editing } from "../spec/editing.js" */
/** @import { Part } from "../spec/parts.js" */
/** @import { Choice, Field } from "../spec/schema.js" */

import { freshId, html } from "../core/dom.js";
import { labelled, liveSelect, textBox } from "../parts/controls.js";
import { formatValue, parseValue, parseValues } from "../spec/notation.js";
import { valueAt } from "../spec/paths.js";
import { FAMILY, LABEL, RANK, formOf, isRequired } from "../spec/schema.js";
import { plainText } from "./help.js";

/** The characters of a choice that fit in the narrowest control. */
const SHORT_TITLE = 14;

/**
 * @typedef {object} Binding
 * @property {Field} field
 * @property {Part} part
 * @property {Editing} editing
 * @property {Choice[] | undefined} listed What the server holds that the field may name.
 * @property {(value: unknown) => void} set
 */

/** @typedef {{input: HTMLElement, beside?: HTMLElement, refresh: () => void}} Widget */

/**
 * @param {Binding} binding
 * @returns {Widget}
 */
function choiceWidget({ field, part, listed, set }) {
  const { path, schema } = field;
  const choices = listed ?? field.choices;
  const titleOf = (/** @type {unknown} */ value) =>
    choices.find((choice) => choice.value === value)?.title ?? formatValue(value);
  /** What stands for no choice, unless that is one of the choices. */
  function blank() {
    const [shared, derived] = [valueAt(part.shared, path), valueAt(part.resolved, path)];
    if (part.variation(path)) return "Varied";
    if (shared !== undefined) return `${titleOf(shared)} (shared)`;
    if (schema["x-default"]) return derived ? `${titleOf(derived)} (default)` : "Default";
    if ("default" in schema) return undefined;
    return isRequired(field) && field.when.length > 0 ? "Choose one" : "None";
  }
  const state = () => {
    const [options, none] = [choices.map(({ value, title }) => [value, title]), blank()];
    const value = formatValue(valueAt(part.own, path) ?? (none ? "" : schema.default));
    return { options: none ? [["", none], ...options] : options, value };
  };
  return liveSelect(state, (value) => set(value || undefined));
}

/**
 * @param {Binding} binding
 * @returns {Widget}
 */
function flagWidget({ field: { path }, part, set }) {
  const options = [
    ["false", "No"],
    ["true", "Yes"],
  ];
  const value = () => String(valueAt(part.own, path) ?? valueAt(part.resolved, path) ?? false);
  return liveSelect(
    () => ({ options, value: value() }),
    (chosen) => set(chosen === "true" || undefined),
  );
}

/**
 * What an empty box stands for.
 * @param {Binding} binding
 */
function placeholder({ field, part, editing }) {
  const { path, schema } = field;
  if (path === RANK && part === editing.parts.defaults) return part.variation(path) ?? "by scheme";
  if (path.startsWith(`${FAMILY}.`))
    return field.choices.map(({ value }) => value).join(", ") || "a list, or from:step:to";
  if (field.optionalObject && part.given(field.optionalObject) === undefined) return "not set";
  const derived = path === LABEL ? undefined : valueAt(part.resolved, path);
  const value = valueAt(part.shared, path) ?? schema.default ?? derived;
  if (value === undefined && part.spared.includes(field)) return part.variation(path) ?? "optional";
  const words = schema["x-values"]
    ? "a list, or from:step:to"
    : isRequired(field)
      ? "required"
      : "none";
  return part.variation(path) ?? (formatValue(value) || plainText(schema["x-default"] ?? words));
}

/**
 * @param {Binding} binding
 * @returns {Widget}
 */
function textWidget(binding) {
  const { field, part, editing, listed = [], set } = binding;
  const isText = [field.schema.type].flat().includes("string");
  const parse = field.path.startsWith(`${FAMILY}.`)
    ? parseValues
    : isText
      ? (/** @type {string} */ text) => text || undefined
      : parseValue;
  /** The value that the box's text stands for. */
  let shown = "";
  const input = textBox("", "", (text) => {
    shown = formatValue(parse(text));
    set(parse(text));
  });
  const words = [...field.choices, ...listed].map(({ value, title }) =>
    html("option", { value }, title),
  );
  const beside = words.length > 0 ? html("datalist", { id: freshId() }, words) : undefined;
  if (beside) input.setAttribute("list", beside.id);
  function refresh() {
    const value = formatValue(editing.typed(part, field));
    if (value !== shown) input.value = shown = value;
    input.placeholder = placeholder(binding);
  }
  return { input, beside, refresh };
}

/**
 * Chooses between a plain value and each object that the field may be.
 * @param {Binding} binding
 */
function formChooser({ field, part, set }) {
  /** @param {Record<string, any>} form */
  const nameOf = ({ properties }) =>
    Object.values(properties)
      .flatMap((one) => (one["x-required"] ? [one.title] : []))
      .join(" / ");
  const options = [["-1", "A value"], ...field.forms.map((form, at) => [String(at), nameOf(form)])];
  const position = (/** @type {unknown} */ value) =>
    field.forms.findIndex((form) => form === formOf(field, value));
  const state = () => ({ options, value: String(position(part.given(field.path))) });
  const chooser = liveSelect(state, (chosen) => {
    if (Number(chosen) === position(valueAt(part.shared, field.path))) return set(undefined);
    const form = field.forms[Number(chosen)];
    if (!form) return set(valueAt(part.shared, field.path) && (field.schema.default ?? 0));
    const entries = Object.entries(form.properties).map(([name, one]) => [
      name,
      one.default ?? null,
    ]);
    set(Object.fromEntries(entries));
  });
  chooser.input.ariaLabel = `${field.title}, given as`;
  return chooser;
}

/** @param {Binding} binding */
export function control(binding) {
  const { field, part, editing, listed } = binding;
  const isChoice = field.schema.enum || (listed && !field.schema.anyOf);
  const plainWidget = field.schema.type === "boolean" ? flagWidget : textWidget;
  const widget = (isChoice ? choiceWidget : plainWidget)(binding);
  const { input } = widget;
  const element = labelled(field.title, input, {
    path: [part.path, field.path].filter(Boolean).join("."),
  });
  element.title = input.ariaDescription = plainText(field.schema.description);
  const chooser = field.forms.length > 0 ? formChooser(binding) : undefined;
  const hasLongChoice = isChoice && field.choices.some(({ title }) => title.length > SHORT_TITLE);
  if ((listed && isChoice) || field.schema.maxLength) element.classList.add("wide");
  else if (hasLongChoice || field.schema["x-values"] || field.title.length > 1.5 * SHORT_TITLE)
    element.classList.add("roomy");
  if (chooser) element.append(html("div", { class: "joined" }, chooser.input, input));
  if (widget.beside) element.append(widget.beside);
  const unused = html("small", { class: "hint aside", role: "status" }, "not used yet");
  /** @param {boolean} isCompact Whether a plain value is shown without its other forms. */
  function refresh(isCompact) {
    widget.refresh();
    if (editing.isWaiting(part, field) && editing.typed(part, field) !== undefined)
      element.append(unused);
    else unused.remove();
    if (!chooser) return;
    chooser.refresh();
    input.hidden = Boolean(formOf(field, part.given(field.path)));
    chooser.input.hidden = isCompact && !input.hidden && chooser.input !== document.activeElement;
    element.classList.toggle("wide", !isCompact);
  }
  return { element, refresh, focusable: () => (input.hidden && chooser ? chooser.input : input) };
}
