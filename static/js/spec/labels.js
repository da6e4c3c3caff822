// Finding labels that quote a value which has since changed.

/** @import { Part } from "./parts.js" */
/** @import { Field } from "./schema.js" */

import { isSame } from "./paths.js";
import { LABEL } from "./schema.js";

/** @type {(text: string) => string[]} */
const wordsIn = (text) => text.toLowerCase().match(/\d*[a-z][a-z\d]+/g) ?? [];

/** @param {string} text */
const numbersIn = (text) =>
  [...text.matchAll(/(\d*\.?\d+(?:e-?\d+)?)(\s*%)?/gi)].map(([, digits, percent]) =>
    Number((Number(digits) / (percent ? 100 : 1)).toPrecision(12)),
  );

/**
 * @param {string} label
 * @param {Field} field
 * @param {unknown} value
 */
function quotes(label, field, value) {
  const text = label.replace(/(?<![_^])\{[a-zK][\w.]*\}/g, "");
  const choice = field.choices.find((one) => one.value === value);
  if (choice)
    return wordsIn(`${value} ${choice.title}`).some((word) => wordsIn(text).includes(word));
  // The K of a label stands for a number of bits.
  const bits = [...text.matchAll(/K\W*=\s*(\d+)/g)].map(([, count]) => Math.log2(Number(count)));
  const said = [...numbersIn(text), ...bits];
  // The digits of an id are not numbers.
  if (field.schema.type === "string") return text.includes(String(value).slice(0, 7));
  return numbersIn(JSON.stringify(value)).some((number) => said.includes(number));
}

/** @type {(curve: Part, field: Field) => unknown} */
const valueOf = (curve, { path, schema }) =>
  curve.variation(path) ?? curve.given(path) ?? schema.default;

/**
 * What each curve's label quotes now.
 * @param {Part[]} curves
 */
export const quotations = (curves) =>
  curves.map((curve) => {
    const label = curve.own[LABEL];
    const values = curve.fields.map((field) => ({ field, value: valueOf(curve, field) }));
    const isQuoted = (/** @type {{field: Field, value: unknown}} */ { field, value }) =>
      field.path !== LABEL && value !== undefined && quotes(label, field, value);
    return { label, quoted: typeof label === "string" ? values.filter(isQuoted) : [] };
  });

/**
 * A field whose old value the curve's label still quotes. Curves are matched by their labels, since
 * they may have moved.
 * @param {Part} curve
 * @param {ReturnType<typeof quotations>} before
 */
export function outlivedField(curve, before) {
  const changes = before
    .filter(({ label }) => label === curve.own[LABEL])
    .map(({ quoted }) => quoted.find(({ field, value }) => !isSame(value, valueOf(curve, field))));
  return changes.every(Boolean) ? changes[0]?.field : undefined;
}
