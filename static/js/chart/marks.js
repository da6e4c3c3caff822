// The few lines that the page draws itself.

/** @import { Drawing } from "../types.js" */

import { html, svg } from "../core/dom.js";

/**
 * The SVG path through `corners`.
 * @param {number[][]} corners
 */
export const pathThrough = (corners) =>
  corners.map(([x, y], at) => `${at ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}`).join("");

/**
 * A series' legend, after a sample of its line. A named colour has a shade for the dark theme.
 * @param {Drawing["series"][0]} series
 */
export function keyedLabel({ colour, rgb, legend }) {
  const paint = { stroke: rgb, class: colour !== null && `stroke-c${colour}`, "stroke-width": 2 };
  const sample = svg(
    "svg",
    { width: 28, height: 14, "aria-hidden": "true" },
    svg("path", { ...paint, d: "M0 7h28" }),
  );
  return html("span", { class: "keyed" }, sample, legend);
}
