// The server's JSON Schema, as flat lists of fields.

/** @import { Spec } from "../types.js" */

import { read } from "../core/api.js";
import { isSame } from "./paths.js";

/** @typedef {{value: string, title: string, description?: string, group?: string}} Choice */

/**
 * Its `field` is a whole path, or null for one that this kind of job lacks.
 * @typedef {{field: string | null, in?: string[], set?: boolean} | {any: Condition[]}} Condition
 */

/**
 * @typedef {object} Field
 * @property {string} path Within the job or the curve.
 * @property {string} name The path's last part.
 * @property {string} title No other in its list has the same.
 * @property {string} section The title of the object that it is in.
 * @property {Spec} schema
 * @property {Condition[]} when Its own, and those of the objects around it.
 * @property {boolean} isAdvanced
 * @property {string} [optionalObject] The path of an object around it that means something by being there.
 * @property {Choice[]} choices The words that it takes.
 * @property {Spec[]} forms The objects that it may be in place of a plain value.
 * @property {{parent: Field, form: Spec}} [within] A form that it is a part of.
 * @property {Field} [model] For a channel's set: the model that may stand in its place. They share a control.
 */

/**
 * One kind of job. A design has no curve fields.
 * @typedef {object} Kind
 * @property {string} title
 * @property {Field[]} job
 * @property {Field[]} curve
 * @property {Record<string, {values: string, schemes?: string[]}[]>} sweeps Values to offer, by the swept field.
 */

/** @typedef {Record<string, Kind>} Kinds */

/** These say what a spec is made of, and the editor shows them as its switch and its cards. */
const STRUCTURE = ["$schema", "kind", "defaults", "curves"];

/** What a curve is known by, and so has on its own row. */
export const LABEL = "label";
export const SCHEME = "precoding.scheme";
export const FAMILY = "each";
export const SWEPT = "sweep.field";

/** Schemes have different default ranks, so the shared settings always offer one for them all. */
export const RANK = "precoding.rank";

/** @type {(schema: Spec) => Spec[]} */
const alternatives = (schema) => schema.anyOf?.flatMap(alternatives) ?? [schema];

/**
 * @param {Spec} condition
 * @param {{prefix: string, object: Spec}[]} scopes Innermost first.
 * @returns {Condition}
 */
function located(condition, scopes) {
  if (condition.any)
    return { any: condition.any.map((/** @type {Spec} */ one) => located(one, scopes)) };
  const scope = scopes.find(({ object }) => condition.field.split(".")[0] in object.properties);
  return { ...condition, field: scope ? scope.prefix + condition.field : null };
}

/**
 * @param {Spec} object
 * @param {Field} [outer] The field whose value `object` is.
 * @param {{prefix: string, object: Spec}[]} around
 * @returns {Field[]}
 */
function flatten(object, outer, around = []) {
  const prefix = outer ? `${outer.path}.` : "";
  const scopes = [{ prefix, object }, ...around];
  const within = outer?.forms.includes(object) ? { parent: outer, form: object } : undefined;
  return Object.entries(object.properties).flatMap(([name, schema]) => {
    if (STRUCTURE.includes(prefix + name)) return [];
    // A field that takes a list of values, or one alone, has each form twice.
    const options = (schema["x-values"] ? [] : alternatives(schema)).filter(
      (one, at, all) => all.findIndex((other) => isSame(one, other)) === at,
    );
    /** @type {Spec[]} */
    const conditions = schema["x-when"] ?? [];
    /** @type {Field} */
    const field = {
      path: prefix + name,
      name,
      title: schema.title,
      section: (within ? outer?.section : outer?.title) ?? "",
      schema,
      when: [...(outer?.when ?? []), ...conditions.map((one) => located(one, scopes))],
      isAdvanced: Boolean(schema["x-advanced"] || outer?.isAdvanced),
      optionalObject: outer?.schema.properties && outer.isAdvanced ? outer.path : undefined,
      choices: options.flatMap((option) => option["x-choices"] ?? []),
      forms: schema.anyOf ? options.filter((option) => option.properties) : [],
      within,
    };
    if (schema.properties) return flatten(schema, field, scopes);
    // A field that two forms share is listed once.
    const inner = field.forms.flatMap((form) => flatten(form, field, scopes));
    return [
      field,
      ...inner.filter((one, at) => !inner.slice(at + 1).some(({ path }) => path === one.path)),
    ];
  });
}

/**
 * A title as it stands inside a phrase. Initials, as in "SNR", keep their case.
 * @param {string} title
 */
export const inPhrase = (title) =>
  title.replace(/^(?!Rice)[A-Z](?=[a-z]{2})/, (first) => first.toLowerCase());

/** @param {Spec | undefined} object */
function fieldsOf(object) {
  const fields = object ? flatten(object) : [];
  fields.forEach((field, at) => {
    if (field.name === "set")
      field.model = fields.find(({ path }) => path === field.path.replace(/set$/, "model"));
    if (fields.slice(0, at).some(({ title }) => title === field.title))
      field.title = `${field.within?.parent.title ?? field.section}: ${inPhrase(field.title)}`;
  });
  return fields;
}

/** @type {Kinds | undefined} */
let known;

/**
 * Each kind of job, by its `kind`.
 * @param {AbortSignal} signal
 */
export async function loadKinds(signal) {
  if (known) return known;
  const { $defs: definitions } = await read("/schema", signal);
  /** @type {Kinds} */
  const kinds = {};
  for (const [name, job] of Object.entries(definitions)) {
    if (!name.endsWith("_job")) continue;
    const kind = job.properties.kind.const;
    const curve = definitions[`${kind}_curve`];
    const sweeps = curve?.["x-sweeps"] ?? {};
    kinds[kind] = { title: job.title, job: fieldsOf(job), curve: fieldsOf(curve), sweeps };
  }
  return (known = kinds);
}

/**
 * Whether a field has no default, at least in most cases.
 * @param {Field} field
 */
export const isRequired = ({ schema }) => Boolean(schema["x-required"]);

/**
 * The form that `value` has, if it is one of the field's objects.
 * @param {Field} field
 * @param {unknown} value
 */
export function formOf({ forms }, value) {
  // Two forms may share a field, so the one that has the most of them wins.
  const named = forms.map(
    ({ properties }) => Object.keys(properties).filter((name) => name in Object(value)).length,
  );
  return forms[named.indexOf(Math.max(1, ...named))];
}

/**
 * Whether a field belongs to a form other than the one that is given.
 * @param {Field} field
 * @param {(path: string) => unknown} given
 */
export const isOfOtherForm = ({ name, within }, given) =>
  within && !formOf(within.parent, given(within.parent.path))?.properties[name];

/**
 * Whether a field belongs with a curve's scheme, rather than with the link that curves share.
 * @param {Field} field
 */
export const goesWithScheme = ({ path }) => path.split(".")[0] === SCHEME.split(".")[0];
