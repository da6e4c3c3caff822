// The choices that the schema cannot list: what the server stores.

/** @import { Choice, Field } from "../spec/schema.js" */

import { read } from "../core/api.js";
import { shortId } from "../core/format.js";

/**
 * @param {"codebooks" | "channels" | "precoders"} collection
 * @param {AbortSignal} signal
 * @returns {Promise<Choice[]>}
 */
async function stored(collection, signal) {
  /** @type {{id: string, name: string | null}[]} */
  const items = (await read(`/${collection}?limit=1000`, signal))[collection];
  return items.map(({ id, name }) => ({
    value: id,
    title: !name
      ? id
      : items.some((other) => other.name === name && other.id !== id)
        ? `${name} (${shortId(id)})`
        : name,
  }));
}

/**
 * @param {AbortSignal} signal
 * @returns {Promise<(field: Field) => Choice[] | undefined>}
 */
export async function loadListings(signal) {
  const [precoders, codebooks, sets] = await Promise.all([
    stored("precoders", signal),
    stored("codebooks", signal),
    stored("channels", signal),
  ]);
  /** @type {Record<string, Choice[]>} */
  const byName = { id: [...codebooks, ...precoders], start_from: codebooks, set: sets };
  return ({ name }) => byName[name];
}
