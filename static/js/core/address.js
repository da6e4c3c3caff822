// The hash holds the whole state of a view, as in `#/jobs/ID?axis=ebn0_db`.

/** @typedef {Record<string, string | string[] | null>} Settings */

/** The hash's path, such as `/jobs/ID`. */
export const currentPath = () => location.hash.slice(1).split("?")[0] || "/";

/** The hash's query. */
export const settings = () => new URLSearchParams(/\?(.*)/.exec(location.hash)?.[1]);

/**
 * `path` with `changes` made to `query`. Null and empty values are left out.
 * @param {string} path
 * @param {Settings} changes
 */
export function withQuery(path, changes, query = new URLSearchParams()) {
  for (const [name, value] of Object.entries(changes)) {
    query.delete(name);
    for (const item of [value].flat()) if (item) query.append(name, item);
  }
  const text = query.toString();
  return text ? `${path}?${text}` : path;
}

/**
 * Records settings in the address without building the view again.
 * @param {Settings} changes
 */
export function remember(changes) {
  history.replaceState(null, "", withQuery(`#${currentPath()}`, changes, settings()));
}
