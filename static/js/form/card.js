// One part of a spec as a grid of controls: at first those that matter most, and on request all.

/** @import { Editing } from "../spec/editing.js" */
/** @import { Part } from "../spec/parts.js" */
/** @import { Choice, Field } from "../spec/schema.js" */

import { arrange, button, div, fill, freshId, html } from "../core/dom.js";
import { labelled, liveSelect } from "../parts/controls.js";
import { encloses, valueAt } from "../spec/paths.js";
import { FAMILY, LABEL, RANK, SCHEME, SWEPT, goesWithScheme, isRequired } from "../spec/schema.js";
import { familyTitle } from "../spec/wording.js";
import { control } from "./control.js";

/**
 * @typedef {object} Context
 * @property {Editing} editing
 * @property {(field: Field) => Choice[] | undefined} listed
 * @property {() => void} changed
 * @property {(field: Field, value: unknown) => void} explain
 */

/**
 * The fields of a part in the order shown, with one for each family that it could make.
 * @param {Part} part
 */
function offered({ path, fields }) {
  const hasControl = (/** @type {Field} */ field) => !fields.some(({ model }) => model === field);
  if (!path) return fields.filter(hasControl);
  const description = fields.find((field) => field.path === FAMILY)?.schema.description;
  const settings = fields.filter((field) => ![LABEL, FAMILY].includes(field.path));
  const leading = fields.filter(
    (field) => path !== "defaults" && [LABEL, SCHEME].includes(field.path),
  );
  const families = settings.map((field) => ({
    ...field,
    path: `${FAMILY}.${field.path}`,
    title: familyTitle(field),
    section: "Family",
    schema: { description },
    forms: [],
    model: undefined,
  }));
  const sections = settings.map(({ section }) => section);
  settings.sort((one, other) => sections.indexOf(one.section) - sections.indexOf(other.section));
  return [...new Set([...leading, ...settings.filter(hasControl), ...families])];
}

/**
 * The paths that a field's control sets.
 * @param {Field} field
 */
const pathsOf = ({ path, model }) => (model ? [path, model.path] : [path]);

/**
 * Whether a field is shown before the user asks for more.
 * @param {Part} part
 * @param {Field} field
 */
function isMain(part, field) {
  if (field.path === "sweep.values") return part.given(SWEPT) !== undefined;
  if (field.within) return valueAt(part.own, field.within.parent.path) !== undefined;
  if (!part.shared) return !field.isAdvanced && !goesWithScheme(field);
  const isLacking =
    isRequired(field) && field.when.length > 0 && part.given(field.path) === undefined;
  return [LABEL, SCHEME].includes(field.path) || (isLacking && !part.variation(field.path));
}

/**
 * @param {string} title
 * @param {Part} part
 * @param {Context} context
 * @param {HTMLElement[]} actions
 */
export function partCard(title, part, { editing, listed, changed, explain }, actions = []) {
  const fields = offered(part);
  const isFamily = (/** @type {Field} */ field) => field.path.startsWith(`${FAMILY}.`);
  /** The fields that were edited here, which must not vanish when they are emptied. */
  const pinned = new Set();
  /** @type {Map<Field, ReturnType<typeof control>>} */
  const controls = new Map();
  const grid = div("fields");
  const problem = html("div", { id: freshId(), class: "whole", "aria-live": "polite" });
  let isOpen = false;
  /** @type {Field | undefined} */
  let faulty;

  /** @param {Field} field */
  function explainValue(field) {
    const meant = field.model && part.given(field.path) === undefined ? field.model : field;
    explain(meant, part.given(meant.path));
  }

  /** @param {Field} field */
  function controlFor(field) {
    const known = controls.get(field);
    if (known) return known;
    const set = (/** @type {any} */ value) => {
      pinned.add(field);
      if (field.model) editing.setChannel(part, field, value);
      else editing.set(part, field, value);
      explainValue(field);
      changed();
    };
    const choices = isFamily(field) ? undefined : listed(field);
    const made = control({ field, part, editing, set, listed: choices });
    made.element.addEventListener("focusin", () => {
      pinned.add(field);
      explainValue(field);
    });
    controls.set(field, made);
    return made;
  }

  const families = () => fields.filter((field) => isFamily(field) && part.applies(field));
  const adder = liveSelect(
    () => ({
      value: "",
      options: [["", "Choose a field"], ...families().map((one) => [one.path, one.title])],
    }),
    (path) => {
      const field = families().find((one) => one.path === path);
      pinned.add(field);
      refresh();
      if (field) controlFor(field).focusable().focus();
    },
  );
  const adderField = labelled("Make a curve for", adder.input);

  /** @param {Field} field */
  function isShown(field) {
    if (field === faulty || pathsOf(field).some((path) => valueAt(part.own, path) !== undefined))
      return true;
    if (part === editing.parts.defaults && field.path === RANK) return true;
    // The rest of a channel to train on follows once there is one.
    if (field.optionalObject && !field.model && !part.given(field.optionalObject)) return false;
    const isWanted = pinned.has(field) || (!isFamily(field) && (isOpen || isMain(part, field)));
    return isWanted && part.applies(field);
  }

  function refresh() {
    const shown = fields.filter(isShown);
    const seen = new Set([""]);
    const elements = shown.flatMap((field) => {
      const { element, refresh, focusable } = controlFor(field);
      refresh(Boolean(part.shared) && !isOpen);
      focusable().ariaInvalid = field === faulty ? "true" : null;
      if (field === faulty) focusable().setAttribute("aria-errormessage", problem.id);
      else focusable().removeAttribute("aria-errormessage");
      const isLeading = part.shared && field.path === SCHEME;
      const own = field === faulty ? [element, problem] : [element];
      if (!isOpen || !part.path || isLeading || seen.has(field.section)) return own;
      seen.add(field.section);
      return [html("h3", {}, field.section), ...own];
    });
    if (isOpen && part.path) {
      adder.refresh();
      elements.push(...(seen.has("Family") ? [] : [html("h3", {}, "Family")]), adderField);
    }
    if (!faulty) elements.push(problem);
    // Its place changes, which `arrange` does not allow for.
    if (elements.indexOf(problem) !== [...grid.children].indexOf(problem)) problem.remove();
    arrange(grid, elements);
    more.textContent = isOpen ? "Fewer options" : "More options";
    more.ariaExpanded = String(isOpen);
  }

  const toggle = () => {
    isOpen = !isOpen;
    pinned.clear();
    refresh();
  };
  const more = button("", toggle, { class: "quiet" });
  const element = html(
    "fieldset",
    { class: part.shared ? "part curve" : "part card" },
    html("legend", {}, title),
    div("actions", more, actions),
    grid,
  );

  /** @param {string} path Within the part. */
  const fieldAt = (path) =>
    fields
      .filter((field) => pathsOf(field).some((own) => encloses(own, path)))
      .filter((field) => !field.within || part.applies(field))
      .at(-1);

  return {
    element,
    part,
    refresh,
    /** @param {string} path */
    shows: (path) => fields.some((field) => pathsOf(field).includes(path) && isShown(field)),
    /** @type {(path?: string, note?: HTMLElement) => void} */
    blame(path, note) {
      faulty = path === undefined ? undefined : fieldAt(path);
      fill(problem, note);
    },
    focus: () => (faulty ? controlFor(faulty).focusable() : more).focus(),
  };
}
