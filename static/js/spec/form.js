// The form over a spec. A control writes only its own field, so all else in the spec is kept.

/** @import { Spec } from "../types.js" */
/** @import { Field, FieldSet } from "./fields.js" */

import { fill, html } from "../core/dom.js";
import { AXIS_NAMES } from "../core/format.js";
import { dropdown, labelled, textBox } from "../parts/controls.js";
import { hasAutomaticLabel } from "./drafts.js";
import { DESIGN_FIELDS, applies, berFields, curveFields, schemeOf } from "./fields.js";
import { formatValue, parseValue } from "./notation.js";
import { isObject, setValue, valueAt } from "./paths.js";

/**
 * @typedef {object} Editing
 * @property {() => void} changed Reports a new value.
 * @property {() => void} reshaped Reports a change after which other controls are needed.
 * @property {Set<string>} unfolded The paths of the parts whose further options are open.
 */

/**
 * The job itself, or one of its curves.
 * @typedef {{owner: Spec, prefix: string, fields: FieldSet}} Part
 */

/**
 * Makes a choice, and drops the fields that the server would now refuse.
 * @param {Part} part
 * @param {string} path
 * @param {string} choice
 */
function choose({ owner, fields }, path, choice) {
  if (path === "precoding.scheme" && schemeOf(owner) === "covq") {
    // On a fixed codebook these would mean something else: an index rule that expects errors.
    setValue(owner, "precoding.design_rho", undefined);
    setValue(owner, "precoding.design_snr_db", undefined);
  }
  setValue(owner, path, choice || undefined);
  for (const field of [...fields.main, ...fields.more]) {
    if (!applies(field, owner)) setValue(owner, field.path, undefined);
  }
}

/**
 * A label that the server made up describes the curve as it was, so a change must clear it.
 * @param {Spec} curve
 * @param {Element} edited One of the curve's controls.
 */
function dropAutomaticLabel(curve, edited) {
  if (!hasAutomaticLabel(curve)) return;
  delete curve.label;
  const box = edited.closest("fieldset")?.querySelector('[data-key$=".label"]');
  if (box instanceof HTMLInputElement) box.value = "";
}

/**
 * @param {Field} field
 * @param {Part} part
 * @param {Editing} editing
 */
function control(field, part, editing) {
  const text = formatValue(valueAt(part.owner, field.path));
  const input = field.choices
    ? dropdown(field.choices, text, (choice) => {
        choose(part, field.path, choice);
        editing.reshaped();
      })
    : textBox(text, field.fallback, (typed) => {
        setValue(part.owner, field.path, field.isText ? typed || undefined : parseValue(typed));
        editing.changed();
      });
  // Capturing, so that it sees the curve as it was before the change.
  const dropLabel = () => dropAutomaticLabel(part.owner, input);
  if (field.path !== "label") input.addEventListener("input", dropLabel, { capture: true });
  return labelled(field.label, input, { path: part.prefix + field.path, hint: field.hint });
}

/**
 * @param {Part} part
 * @param {Editing} editing
 */
function controls(part, editing) {
  const grid = (/** @type {Field[]} */ fields) =>
    html(
      "div",
      { class: "fields" },
      fields.map((field) => applies(field, part.owner) && control(field, part, editing)),
    );
  const more = html(
    "details",
    { open: editing.unfolded.has(part.prefix) },
    html("summary", {}, "More options"),
    grid(part.fields.more),
  );
  more.addEventListener("toggle", () =>
    editing.unfolded[more.open ? "add" : "delete"](part.prefix),
  );
  return [grid(part.fields.main), more];
}

/**
 * @param {Spec} spec
 * @param {Editing} editing
 */
function berControls(spec, editing) {
  const axis = "ebn0_db" in spec && spec.snr_db == null ? "ebn0_db" : "snr_db";
  const chooser = dropdown(AXIS_NAMES, axis, (chosen) => {
    const points = spec[axis] ?? null;
    delete spec[axis];
    spec[chosen] = points;
    editing.reshaped();
  });
  const [main, more] = controls({ owner: spec, prefix: "", fields: berFields(axis) }, editing);
  main.firstChild?.after(labelled("Axis", chooser, { path: "axis" }));
  return [main, more];
}

/**
 * @param {Spec} spec
 * @param {FieldSet} fields
 * @param {Editing} editing
 */
function curveList(spec, fields, editing) {
  // The server reads a lone curve as a list of one.
  const curves = [spec.curves ?? []].flat();
  /** @type {(text: string, key: string, result: () => unknown[]) => HTMLElement} */
  const edit = (text, key, result) => {
    const onclick = () => {
      spec.curves = result();
      editing.reshaped();
    };
    return html("button", { type: "button", "data-key": key, onclick }, text);
  };
  const cards = curves.map((owner, at) =>
    html(
      "fieldset",
      { class: "card", "data-path": `curves[${at}]` },
      html("legend", {}, `Curve ${at + 1}`),
      curves.length > 1 &&
        // The last has no successor to take the focus, so it shares a key with the one before.
        edit("Remove", `remove-${Math.min(at, curves.length - 2)}`, () =>
          curves.filter((_, other) => other !== at),
        ),
      isObject(owner) && controls({ owner, prefix: `curves[${at}].`, fields }, editing),
    ),
  );
  const added = () => {
    const curve = { antennas: 4, ...structuredClone(curves.at(-1)) };
    delete curve.label;
    return [...curves, curve];
  };
  return html(
    "div",
    { class: "stack", "data-path": "curves" },
    cards,
    edit("Add a curve", "add", added),
  );
}

/**
 * @param {Record<string, string>} codebooks Names by id.
 * @param {() => void} changed Called after the form has changed the spec.
 */
export function specForm(codebooks, changed) {
  const element = html("div", { class: "stack" });
  /** @type {Set<string>} */
  const unfolded = new Set();

  /** @param {Spec} spec Edited in place. */
  function show(spec) {
    const reshaped = () => {
      show(spec);
      changed();
    };
    const editing = { changed, reshaped, unfolded };
    const isDesign = spec.kind === "design";
    const own = isDesign
      ? controls({ owner: spec, prefix: "", fields: DESIGN_FIELDS }, editing)
      : berControls(spec, editing);
    fill(
      element,
      html(
        "fieldset",
        { class: "card" },
        html("legend", {}, isDesign ? "Design" : "Simulation"),
        own,
      ),
      !isDesign && curveList(spec, curveFields(codebooks), editing),
    );
  }

  return { element, show };
}
