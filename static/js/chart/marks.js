// How a series looks. Each has its own marker, so colour is never the only difference.

import { html, svg } from "../core/dom.js";

/** As many as charts.css defines. */
const COLOURS = 8;

/** Seven shapes against eight colours give 56 different pairs. */
const SHAPES = [
  "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
  "M-3.6-3.6h7.2v7.2h-7.2z",
  "M0-5L4.8 3.6h-9.6z",
  "M0-5.2L5.2 0L0 5.2L-5.2 0z",
  "M-1.4-5h2.8v3.6H5v2.8H1.4V5h-2.8V1.4H-5v-2.8h3.6z",
  "M5 0L-3.6 4.8v-9.6z",
  "M0-5.6L1.5-1.9L5.3-1.7L2.4.8L3.3 4.5L0 2.5L-3.3 4.5L-2.4.8L-5.3-1.7L-1.5-1.9z",
];

/** @param {number} look A series' number. */
export const colourClass = (look) => `series-${look % COLOURS}`;

/**
 * A point's marker.
 * @param {number} look
 * @param {number} x
 * @param {number} y
 */
export function marker(look, x, y) {
  return svg("path", {
    class: "marker",
    d: SHAPES[look % SHAPES.length],
    transform: `translate(${x.toFixed(1)} ${y.toFixed(1)})`,
  });
}

/**
 * The SVG path through `corners`.
 * @param {number[][]} corners
 */
export const pathThrough = (corners) =>
  corners.map(([x, y], at) => `${at ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}`).join("");

/**
 * A series' label, after a sample of its line. The server's figures have markers of their own.
 * @param {number} look
 * @param {string} label
 */
export function keyedLabel(look, label, hasMarker = false) {
  const sample = svg(
    "svg",
    { class: colourClass(look), width: 28, height: 14, "aria-hidden": "true" },
    svg("path", { class: "line", d: "M0 7h28" }),
    hasMarker && marker(look, 14, 7),
  );
  return html("span", { class: "keyed" }, sample, label);
}
