// A list that the server pages by cursor, kept up to date.

/** @import { Children } from "../core/dom.js" */
/** @import { Settings } from "../core/address.js" */

import { remember, settings, withQuery } from "../core/address.js";
import { read } from "../core/api.js";
import { button, div, fill, span } from "../core/dom.js";
import { latestOnly, onlyChanges, repeat } from "../core/timing.js";
import { labelled, textBox } from "./controls.js";
import { reportIn } from "./problems.js";

const REFRESH_MS = 2000;

/**
 * @template Item
 * @typedef {object} Source
 * @property {"jobs" | "codebooks" | "channels"} collection
 * @property {number} pageSize
 * @property {() => Settings} [filter] The request's further parameters.
 * @property {(items: Item[]) => Children} render
 */

/**
 * @template Item
 * @param {Source<Item>} source
 * @param {AbortSignal} signal
 */
export function pagedList({ collection, pageSize, filter, render }, signal) {
  const element = div("stack");
  const nextSignal = latestOnly(signal);

  /**
   * A cursor leads only onward, so the address keeps that of every page passed.
   * @param {string[]} trail
   * @param {string | null} next
   */
  function pager(trail, next) {
    /** @type {(text: string, page: string[] | null) => HTMLElement} */
    const turn = (text, page) =>
      button(text, () => page && load({ page }), {
        "data-key": text,
        "aria-disabled": String(!page),
      });
    return div(
      "row pager",
      turn("Newer", trail.length > 0 ? trail.slice(0, -1) : null),
      span("hint", `Page ${trail.length + 1}`),
      turn("Older", next ? [...trail, next] : null),
    );
  }

  /** @param {Settings} changes */
  function load(changes) {
    remember(changes);
    const current = nextSignal();
    const trail = settings().getAll("page");
    const query = { ...filter?.(), limit: String(pageSize), cursor: trail.at(-1) ?? null };
    const show = onlyChanges((/** @type {any} */ { [collection]: items, next }) =>
      fill(element, ...render(items), (next || trail.length > 0) && pager(trail, next)),
    );
    const refresh = async () => show(await read(withQuery(`/${collection}`, query), current));
    repeat(REFRESH_MS, refresh, current).catch(reportIn(element));
  }

  load({});
  return {
    element,
    /** Changes the filter, and returns to the first page. */
    narrow: (/** @type {Settings} */ changes) => load({ ...changes, page: null }),
  };
}

/**
 * A box that searches a list of jobs as the user types.
 * @param {{narrow: (changes: Settings) => void}} list
 */
export function searchBox(list) {
  const input = textBox(settings().get("q") ?? "", "Name, label or id", (q) => list.narrow({ q }));
  return labelled("Search", Object.assign(input, { type: "search" }));
}
