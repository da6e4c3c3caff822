// Finding labels that quote a value which has since changed.

/** @import { Part } from "./parts.js" */
/** @import { Field } from "./schema.js" */

import { isSame } from "./paths.js";
import { LABEL } from "./schema.js";

/** @type {(text: string) => string[]} */
const wordsIn = (text) => text.toLowerCase().match(/\d*[a-z][a-z\d]+/g) ?? [];

const NUMBER = /(\d*\.?\d+(?:e-?\d+)?)(\s*%)?/gi;

/** Other words for a field, as labels have them. */
const ALIASES = { k: "bits", x: "antennas", "×": "antennas", ports: "antennas", layers: "rank" };

/** @type {(word: string) => string} */
const stemOf = (word) => (Object(ALIASES)[word] ?? word).replace(/s$/, "");

/**
 * The numbers in `text`, each with the words beside it.
 * @param {string} text
 */
const numbersIn = (text) =>
  [...text.matchAll(NUMBER)].map(({ 0: whole, 1: digits, 2: percent, index }) => {
    const before = /([a-z]+)[$ =]*$/i.exec(text.slice(0, index))?.[1];
    const after = /^[ -]?([a-z×]+)/i.exec(text.slice(index + whole.length))?.[1];
    const number = Number((Number(digits) / (percent ? 100 : 1)).toPrecision(12));
    const words = [before, after].flatMap((word) => (word ? stemOf(word.toLowerCase()) : []));
    // The K of a label stands for a number of bits.
    return { numbers: before === "K" ? [number, Math.log2(number)] : [number], words };
  });

/** @type {(field: Field, words: string[]) => boolean} */
const isNamed = ({ name, title }, words) =>
  [...name.split("_"), ...wordsIn(title).filter((word) => word.length > 3)].some((word) =>
    words.includes(stemOf(word)),
  );

/**
 * The settings whose values `label` quotes. A number is that of the fields which the words beside it
 * name, or else of the only field that has it.
 * @param {string} label
 * @param {{field: Field, value: unknown}[]} settings
 */
function quotedIn(label, settings) {
  const text = label.replace(/(?<![_^])\{[a-zK][\w.]*\}/g, "");
  const given = settings.filter(({ field, value }) => field.path !== LABEL && value !== undefined);
  const byWord = given.filter(({ field, value }) => {
    const choice = field.choices.find((one) => one.value === value);
    if (choice)
      return wordsIn(`${value} ${choice.title}`).some((word) => wordsIn(text).includes(word));
    return field.schema.type === "string" && text.includes(String(value).slice(0, 7));
  });
  // The digits of an id or a word are not numbers.
  const numeric = given.filter(
    ({ field, value }) =>
      field.schema.type !== "string" && !field.choices.some((one) => one.value === value),
  );
  const byNumber = numbersIn(text).flatMap(({ numbers, words }) => {
    const holders = numeric.filter(({ value }) =>
      numbersIn(JSON.stringify(value)).some((own) => numbers.includes(own.numbers[0])),
    );
    if (settings.some(({ field }) => isNamed(field, words)))
      return holders.filter(({ field }) => isNamed(field, words));
    // A field within a link has its number twice.
    return holders.filter(({ field }) => !field.within).length === 1 ? holders : [];
  });
  return [...byWord, ...byNumber];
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
    return { label, quoted: typeof label === "string" ? quotedIn(label, values) : [] };
  });

/** @type {(curve: Part, quote: {field: Field, value: unknown}) => boolean} */
export const isStillTrue = (curve, { field, value }) => isSame(value, valueOf(curve, field));

/**
 * A field whose old value the curve's label still quotes. Curves are matched by their labels, since
 * they may have moved.
 * @param {Part} curve
 * @param {ReturnType<typeof quotations>} before
 */
export function outlivedQuote(curve, before) {
  const changes = before
    .filter(({ label }) => label === curve.own[LABEL])
    .map(({ quoted }) => quoted.find((quote) => !isStillTrue(curve, quote)));
  return changes.every(Boolean) ? changes[0] : undefined;
}
