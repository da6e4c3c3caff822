// The control for one field. It is made once and then refreshed, so typing is never disturbed.

/** @import { Editing } from "../spec/editing.js" */
/** @import { Part } from "../spec/parts.js" */
/** @import { Choice, Field } from "../spec/schema.js" */

import { div, freshId, html } from "../core/dom.js";
import { labelled, liveSelect, textBox } from "../parts/controls.js";
import { formatValue, parseValue, parseValues } from "../spec/notation.js";
import { valueAt } from "../spec/paths.js";
import { FAMILY, LABEL, RANK, SWEPT, formOf, isRequired } from "../spec/schema.js";
import { sweepChoices } from "../spec/sweeps.js";
import { plainText } from "./help.js";

/** The fields that take two columns, for their long values. */
const WIDE = ["name", LABEL, "values", "id"];

/**
 * @typedef {object} Binding
 * @property {Field} field
 * @property {Part} part
 * @property {Editing} editing
 * @property {Choice[] | undefined} listed What the server holds that the field may name.
 * @property {(value: unknown) => void} set
 */

/** @typedef {(binding: Binding) => {input: HTMLElement, beside?: HTMLElement, refresh: () => void}} Widget */

/** @type {Widget} */
function choiceWidget({ field, part, editing, listed, set }) {
  const { path, schema } = field;
  const choices = () =>
    path === SWEPT ? sweepChoices(editing.kind, editing.parts) : (listed ?? field.choices);
  const titleOf = (/** @type {unknown} */ value) =>
    choices().find((choice) => choice.value === value)?.title ?? formatValue(value);
  /** What stands for no choice, unless that is one of the choices. */
  function blank() {
    const [shared, derived] = [valueAt(part.shared, path), part.filledIn(path)];
    if (part.variation(path)) return "Varied";
    if (shared !== undefined) return `${titleOf(shared)} (shared)`;
    if (schema["x-default"])
      return derived.length === 1 ? `${titleOf(derived[0])} (default)` : "Automatic";
    if ("default" in schema) return undefined;
    return isRequired(field) && field.when.length > 0 ? "Choose one" : "None";
  }
  const state = () => {
    const options = choices().map(({ value, title, group }) => [value, title].concat(group ?? []));
    const none = blank();
    const value = formatValue(valueAt(part.own, path) ?? (none ? "" : schema.default));
    return { options: none ? [["", none], ...options] : options, value };
  };
  return liveSelect(state, (value) => set(value || undefined));
}

/**
 * One choice among fading, the models and the stored sets.
 * @type {Widget}
 */
function channelWidget({ field, part, listed = [], set }) {
  const FADING = "fading";
  const { optionalObject } = field;
  const [models, modelPath] = [field.model?.choices ?? [], field.model?.path ?? ""];
  const choices = [
    [FADING, "Rayleigh or Rician"],
    ...models.map(({ value, title }) => [value, title, "3GPP models"]),
    ...listed.map(({ value, title }) => [value, title, "Stored sets"]),
  ];
  const valueIn = (/** @type {import("../types.js").Spec | undefined} */ holder) =>
    valueAt(holder, field.path) ?? valueAt(holder, modelPath);
  /** What stands for no choice, where that is not fading. */
  function blank() {
    const shared = valueIn(part.shared);
    if (part.variation(field.path) ?? part.variation(modelPath)) return "Varied";
    if (shared) return `${choices.find(([value]) => value === shared)?.[1] ?? shared} (shared)`;
    if (part.heirs.length > 0 && !valueIn(part.own) && part.heirs.every(({ own }) => valueIn(own)))
      return "Each curve's own";
    if (!optionalObject) return undefined;
    return valueAt(part.shared, optionalObject) ? "As shared" : "The curve's own";
  }
  function state() {
    const none = blank();
    const isFading = !none || (optionalObject && valueAt(part.own, optionalObject));
    const value = String(valueIn(part.own) ?? (isFading ? FADING : ""));
    return { options: none ? [["", none], ...choices] : choices, value };
  }
  return liveSelect(state, (value) => {
    if (!value || value === FADING) set(value ? {} : undefined);
    else set(models.some((one) => one.value === value) ? { model: value } : { set: value });
  });
}

/** @type {Widget} */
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
 * What an empty box stands for: the value that applies, once the server has said what that is.
 * @param {Binding} binding
 */
function placeholder({ field, part, editing }) {
  const { path, schema } = field;
  if (editing.isWaiting(part, field)) return "by scheme";
  if (path.startsWith(`${FAMILY}.`))
    return field.choices.map(({ value }) => value).join(", ") || "a list, or from:step:to";
  if (part.job?.sweep?.field?.startsWith?.(`${path}.`)) return "swept";
  const derived = path === LABEL || !schema["x-default"] ? [] : part.filledIn(path);
  const value = valueAt(part.shared, path) ?? schema.default ?? derived[0];
  if (part.variation(path)) return part.variation(path) ?? "";
  if (derived.length > 1 && value === derived[0]) return path === RANK ? "by scheme" : "by curve";
  if (value !== undefined) return formatValue(value).replace("_", " ");
  if (part.spared.includes(field)) return "optional";
  if (schema["x-values"]) return "a list, or from:step:to";
  if (isRequired(field)) return "required";
  // A default in words is the manual's, and is given in the field's help.
  return schema["x-default"] ? (/^[\d.]+$/.exec(schema["x-default"])?.[0] ?? "automatic") : "none";
}

/** @type {Widget} */
function textWidget(binding) {
  const { field, part, editing, listed = [], set } = binding;
  const isText = [field.schema.type].flat().includes("string");
  const parseOne = isText ? (/** @type {string} */ text) => text || undefined : parseValue;
  const parse = field.path.startsWith(`${FAMILY}.`) ? parseValues : parseOne;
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
    const required = Object.entries(form.properties).filter(([, one]) => one["x-required"]);
    set(Object.fromEntries(required.map(([name]) => [name, null])));
  });
  chooser.input.ariaLabel = `${field.title}, given as`;
  return chooser;
}

/** @param {Binding} binding */
export function control(binding) {
  const { field, part, editing, listed } = binding;
  const isChoice = field.schema.enum || field.path === SWEPT || (listed && !field.schema.anyOf);
  const plainWidget = field.schema.type === "boolean" ? flagWidget : textWidget;
  const widget = (field.model ? channelWidget : isChoice ? choiceWidget : plainWidget)(binding);
  const { input } = widget;
  const element = labelled(field.model ? field.section : field.title, input, {
    path: [part.path, field.path].filter(Boolean).join("."),
  });
  element.title = input.ariaDescription = plainText(field.schema.description);
  const chooser = field.forms.length > 0 ? formChooser(binding) : undefined;
  if (WIDE.includes(field.name)) element.classList.add("wide");
  if (chooser) element.append(div("joined", chooser.input, input));
  if (widget.beside) element.append(widget.beside);
  const unused = html("small", { class: "hint aside", role: "status" });
  /** @param {boolean} isCompact Whether a plain value is shown without its other forms. */
  function refresh(isCompact) {
    widget.refresh();
    const isWaiting = editing.isWaiting(part, field);
    unused.textContent = isWaiting ? "not used yet" : "swept instead";
    const isIdle = isWaiting || part.variation(field.path) === "swept";
    if (isIdle && editing.typed(part, field) !== undefined) element.append(unused);
    else unused.remove();
    if (!chooser) return;
    chooser.refresh();
    input.hidden = Boolean(formOf(field, part.given(field.path)));
    chooser.input.hidden = isCompact && !input.hidden && chooser.input !== document.activeElement;
    element.classList.toggle("wide", !isCompact);
  }
  return { element, refresh, focusable: () => (input.hidden && chooser ? chooser.input : input) };
}
