// Draws series on a pair of axes. Results are not drawn here, but by the server.

/** @import { Scale } from "./scale.js" */

import { svg } from "../core/dom.js";
import { colourClass, marker, pathThrough } from "./marks.js";
import { linearScale } from "./scale.js";

/**
 * @typedef {object} Datum
 * @property {number} x
 * @property {number} y
 * @property {string[]} details The lines of its tooltip.
 */

/**
 * @typedef {object} Series
 * @property {string} label
 * @property {Datum[]} data In order of `x`.
 */

/**
 * @typedef {object} Figure
 * @property {Series[]} series
 * @property {string} xLabel
 * @property {string} yLabel
 * @property {number[]} [yValues] What the y axis spans besides the data.
 * @property {number} [leastXStep]
 */

/** @typedef {{left: number, top: number, datum: Datum, look: number}} Spot A datum, in pixels. */
/** @typedef {{x: (value: number) => number, y: (value: number) => number}} Projection */

/** The left margin grows by the widest tick's characters. */
const MARGIN = { left: 34, right: 16, top: 14, bottom: 46 };
const CHARACTER_WIDTH = 7;

/** More markers than this would hide the line. */
const MAX_MARKERS = 70;

/**
 * @param {{xScale: Scale, yScale: Scale}} scales
 * @param {Projection} to
 * @param {DOMRect} box
 */
function grid({ xScale, yScale }, to, box) {
  const across = (/** @type {number} */ y) => `M${box.left} ${to.y(y)}H${box.right}`;
  const upright = (/** @type {number} */ x) => `M${to.x(x)} ${box.top}V${box.bottom}`;
  const major = [
    ...xScale.ticks.map((tick) => upright(tick.value)),
    ...yScale.ticks.map((tick) => across(tick.value)),
  ];
  return [
    svg("path", { class: "grid", d: major.join("") }),
    ...xScale.ticks.map(({ value, text }) =>
      svg("text", { x: to.x(value), y: box.bottom + 18 }, text),
    ),
    ...yScale.ticks.map(({ value, text }) =>
      svg("text", { class: "y-tick", x: box.left - 8, y: to.y(value) + 4 }, text),
    ),
  ];
}

/**
 * The axes, and the box that is left between them.
 * @param {Figure} figure
 * @param {number} width
 * @param {number} height
 */
function layOut({ series, yValues = [], leastXStep }, width, height) {
  const data = series.flatMap((one) => one.data);
  const xs = data.map((datum) => datum.x);
  const tall = height - MARGIN.top - MARGIN.bottom;
  const yScale = linearScale([...yValues, ...data.map((datum) => datum.y)], tall / 40);
  const lengths = yScale.ticks.map(({ text }) => text.length);
  const left = MARGIN.left + CHARACTER_WIDTH * Math.max(...lengths);
  const box = new DOMRect(left, MARGIN.top, width - left - MARGIN.right, tall);
  return { xScale: linearScale(xs, Math.max(box.width / 85, 4), leastXStep), yScale, box };
}

/**
 * Draws a figure that has at least one datum, and says where each fell.
 * @param {Figure} figure
 * @param {number} width
 * @param {number} height
 */
export function plot(figure, width, height) {
  const { box, ...scales } = layOut(figure, width, height);
  const { left, top } = box;
  /** @type {Projection} */
  const to = {
    x: (value) => box.left + box.width * scales.xScale.fraction(value),
    y: (value) => box.bottom - box.height * scales.yScale.fraction(value),
  };
  /** @type {Spot[][]} */
  const spots = figure.series.map(({ data }, look) =>
    data.map((datum) => ({ left: to.x(datum.x), top: to.y(datum.y), datum, look })),
  );
  const drawn = (/** @type {Spot[]} */ row) => [
    svg("path", { class: "line", d: pathThrough(row.map((spot) => [spot.left, spot.top])) }),
    ...(row.length > MAX_MARKERS ? [] : row.map((spot) => marker(spot.look, spot.left, spot.top))),
  ];
  const element = svg(
    "svg",
    { width, height, "aria-hidden": "true" },
    grid(scales, to, box),
    svg("text", { class: "title", x: left + box.width / 2, y: height - 6 }, figure.xLabel),
    svg(
      "text",
      { class: "title", transform: `translate(13 ${top + box.height / 2}) rotate(-90)` },
      figure.yLabel,
    ),
    spots.map((row, look) => svg("g", { class: colourClass(look) }, drawn(row))),
  );
  return { element, spots };
}
