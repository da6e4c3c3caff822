// The form's names for the places that the server's errors give as paths.

/** @import { Refusal } from "../core/api.js" */
/** @import { Field, Kind } from "./schema.js" */

import { encloses, splitPath } from "./paths.js";
import { FAMILY, inPhrase } from "./schema.js";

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
 * A refusal's message, with the form's name for its field as the subject.
 * @param {Refusal} refusal
 * @param {Kind} kind
 */
export function inFormWords({ field, complaint, curve = "", message }, kind) {
  const [place, { card }] = [placeName(field, kind), splitPath(curve)];
  if (!place || !complaint) return message;
  const isShared = card && card !== splitPath(field).card;
  return `${place}${isShared ? ` (for ${cardName(card)})` : ""} ${complaint.replace(/; give text$/, "")}`;
}
