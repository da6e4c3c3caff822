// The server's messages in the form's words: titles and cards' names in place of paths.

/** @import { Field, Kind } from "./schema.js" */

import { encloses, splitPath } from "./paths.js";
import { FAMILY, inPhrase } from "./schema.js";

/** Quoted text and JSON, which stay as they are, or else a word that may be a path. */
const TOKENS = /"(?:[^"\\]|\\.)*"|\{[^}]*\}|(?<![\w-])[a-z]\w*(?:\.[a-z]\w*|\[\d+\])*(?![\w-])/g;

/**
 * What a message says for those who write JSON, and what the form says in its place.
 * @type {[RegExp, string][]}
 */
const FOR_THE_FORM = [
  [/\(for (curves\[\d+\])[^)]*\)/, "(for $1)"],
  [/is \{("\w+":null,?)+\}; allowed: .*/, "needs the fields of its form filled in"],
  [/, or \{("\w+"(, )?)+\}/g, ""],
  [/; give text$/, ""],
  [/ in defaults,/, " in the shared settings,"],
];

/** @param {string} card The path of a job's shared settings, or of one of its curves. */
export const cardName = (card) =>
  card === "defaults" ? "Shared settings" : `Curve ${Number(card.slice(7, -1)) + 1}`;

/** @param {Field} field */
export const familyTitle = (field) => `Each ${inPhrase(field.title)}`;

/**
 * The title of the field or object at `path`, and of the item within it.
 * @param {string} path
 * @param {Field[]} fields
 * @returns {string | undefined}
 */
function titleAt(path, fields) {
  const isFamily = path.startsWith(`${FAMILY}.`);
  const inner = isFamily ? path.slice(FAMILY.length + 1) : path;
  const bare = inner.replace(/(\[\d+\])+$|\.(from|to|step)$/, "");
  const field = fields.find((one) => one.path === bare.replace(/\[\d+\]/g, ""));
  if (!field) return fields.find((one) => encloses(inner, one.path))?.section;
  const items = [...inner.matchAll(/\[(\d+)\]/g)].map(([, at]) => Number(at) + 1);
  const item = items.length > 0 ? ` (item ${items.join(", ")})` : "";
  return (isFamily ? familyTitle(field) : field.title) + item;
}

/**
 * What the form calls the place at `path`, if it has one.
 * @param {string} path
 * @param {Kind} kind
 */
export function placeName(path, kind) {
  const { card, rest } = splitPath(path);
  if (!card) return rest ? titleAt(rest, kind.job) : undefined;
  return rest ? `${cardName(card)}: ${titleAt(rest, kind.curve) ?? rest}` : cardName(card);
}

/**
 * @param {string} word
 * @param {Kind} kind
 */
function termFor(word, kind) {
  const fields = [...kind.job, ...kind.curve];
  const field =
    fields.find(({ path }) => path === word) ?? fields.find(({ name }) => name === word);
  // Other choices are typed, and so must be given as they are spelt.
  const choices = fields.flatMap((one) => (one.schema.enum ? one.choices : []));
  return (field ?? choices.find(({ value }) => value === word))?.title;
}

/**
 * @param {string} message An error, a warning or a note.
 * @param {Kind} kind
 * @param {string} [subject] The path that it starts with, if that is known.
 */
export function reworded(message, kind, subject) {
  // A misspelt field can be mended only in the JSON, where the names are needed.
  const keepsNames = message.includes("unknown field");
  const plain = FOR_THE_FORM.reduce((text, [json, words]) => text.replace(json, words), message);
  return plain.replace(TOKENS, (word, at) => {
    const isPlace = /^(curves\[|defaults\.)/.test(word) || (at === 0 && word === subject);
    if (isPlace) return placeName(word, kind) ?? word;
    // Plain words, such as "rank" and "code", read well as they are.
    const isName = !keepsNames && (/^[a-z]\w*[_.]/.test(word) || ["rho", "covq"].includes(word));
    const term = isName && termFor(word, kind);
    return term ? `“${term}”` : word;
  });
}
