// The hash holds the whole state of a view, as in `#/jobs/ID?axis=ebn0_db`.

/** @typedef {Record<string, string | string[] | null>} Settings */

/** The hash as the view that is shown has it, and as the address last did. They part when the user leaves. */
let [shown, written] = ["", ""];

/** Takes up the address, for a new view. */
export function enter() {
  shown = written = location.hash;
  history.replaceState({ entry: history.state?.entry ?? Math.random() }, "");
}

/** Whether the address is still that of the view that is shown. */
export const isCurrent = () => location.hash === written;

/** The hash's path, such as `/jobs/ID`. */
export const currentPath = () => shown.slice(1).split("?")[0] || "/";

/** The hash's query. */
export const settings = () => new URLSearchParams(/\?(.*)/.exec(shown)?.[1]);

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
  shown = withQuery(`#${currentPath()}`, changes, settings());
  if (!isCurrent()) return;
  history.replaceState(history.state, "", shown);
  written = location.hash;
}

/**
 * A place for what is too long or too unfinished for the address. It belongs to this entry of the
 * tab's history, so a reload or Back finds it again.
 * @param {string} name
 */
export function keepsake(name) {
  const key = `${name} ${history.state.entry}`;
  return {
    get: () => JSON.parse(sessionStorage.getItem(key) ?? "null"),
    /** @param {unknown} value */
    set(value) {
      try {
        sessionStorage.setItem(key, JSON.stringify(value));
      } catch {
        // The storage is full, and the newest work matters most.
        sessionStorage.clear();
        sessionStorage.setItem(key, JSON.stringify(value));
      }
    },
  };
}
