// The choices that the schema cannot list: what the server stores.

/** @import { Choice, Field } from "../spec/schema.js" */

import { read } from "../core/api.js";
import { nameOf, shortId } from "../core/format.js";

/**
 * @param {string} collection
 * @param {AbortSignal} signal
 * @returns {Promise<Choice[]>}
 */
async function stored(collection, signal) {
  /** @type {{id: string, name: string | null}[]} */
  const items = (await read(`/${collection}?limit=1000`, signal))[collection];
  return items.map((item) => {
    const [id, name] = [item.id, nameOf(item)];
    const isAmbiguous = items.some((other) => nameOf(other) === name && other.id !== id);
    return { value: id, title: name && isAmbiguous ? `${name} (${shortId(id)})` : name || id };
  });
}

/**
 * @param {AbortSignal} signal
 * @returns {Promise<(field: Field) => Choice[] | undefined>}
 */
export async function loadListings(signal) {
  const [precoders, codebooks, sets] = await Promise.all(
    ["precoders", "codebooks", "channels"].map((collection) => stored(collection, signal)),
  );
  /** @type {Record<string, Choice[]>} */
  const byName = { id: [...codebooks, ...precoders], start_from: codebooks, set: sets };
  return ({ name }) => byName[name];
}
