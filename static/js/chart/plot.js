// Draws series on a pair of axes.

/** @import { Scale } from "./scale.js" */

import { svg } from "../core/dom.js";
import { colourClass, marker, pathThrough } from "./marks.js";
import { linearScale, logScale } from "./scale.js";

/**
 * @typedef {object} Datum
 * @property {number} x
 * @property {number} y
 * @property {string[]} details The lines of its tooltip.
 * @property {[number, number]} [interval]
 * @property {boolean} [isBound] Whether `y` is only an upper bound.
 */

/**
 * @typedef {object} Series
 * @property {string} label
 * @property {Datum[]} data In order of `x`.
 * @property {{x: number, y: number}[]} [theory] Drawn dashed.
 */

/**
 * @typedef {object} Figure
 * @property {Series[]} series
 * @property {string} xLabel
 * @property {string} yLabel
 * @property {string} [emptyText] Shown when there is nothing to draw.
 * @property {number[]} [xValues] What the x axis spans besides the data, so that it holds still.
 * @property {number} [leastXStep]
 * @property {boolean} [isLog]
 * @property {number} [rule] The `y` of a horizontal line.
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
    svg("path", { class: "grid minor", d: yScale.minorTicks.filter(Boolean).map(across).join("") }),
    svg("path", { class: "grid", d: major.join("") }),
    ...xScale.ticks.map(({ value, text }) =>
      svg("text", { x: to.x(value), y: box.bottom + 18 }, text),
    ),
    ...yScale.ticks.map(({ value, text, exponent }) =>
      svg(
        "text",
        { class: "y-tick", x: box.left - 8, y: to.y(value) + 4 },
        text,
        exponent && svg("tspan", { dy: -6 }, exponent),
      ),
    ),
  ];
}

/**
 * A series' interval band and lines.
 * @param {Series} series
 * @param {Projection} to
 */
function strokes({ data, theory = [] }, to) {
  const measured = data.filter((datum) => !datum.isBound);
  const edge = (/** @type {0 | 1} */ side) =>
    measured.flatMap(({ x, interval }) => (interval ? [[to.x(x), to.y(interval[side])]] : []));
  const line = (/** @type {{x: number, y: number}[]} */ points) =>
    pathThrough(points.map(({ x, y }) => [to.x(x), to.y(y)]));
  const outline = [...edge(1), ...edge(0).reverse()];
  return [
    // The interval of a lone point has no width, and so is drawn as a bar.
    outline.length > 0 &&
      svg("path", { class: outline.length > 2 ? "band" : "bar", d: pathThrough(outline) }),
    svg("path", { class: "line", d: line(measured) }),
    theory.length > 0 && svg("path", { class: "theory", d: line(theory) }),
  ];
}

/**
 * The axes, and the box that is left between them.
 * @param {Figure} figure
 * @param {number} width
 * @param {number} height
 */
function layOut({ series, xValues = [], leastXStep, isLog }, width, height) {
  const data = series.flatMap((one) => one.data);
  const xs = [...xValues, ...data.map((datum) => datum.x)];
  // An interval may reach zero, so its low end does not stretch a log axis.
  const ys = data.flatMap(({ y, interval }) => [y, ...(interval?.slice(isLog ? 1 : 0) ?? [])]);
  const tall = height - MARGIN.top - MARGIN.bottom;
  const yScale = isLog ? logScale(ys, tall / 24) : linearScale(ys, tall / 40);
  const lengths = yScale.ticks.map(({ text, exponent = "" }) => text.length + exponent.length);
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
    // Zero is infinitely far down a log axis; this stops it well outside the clip.
    y: (value) => box.bottom - box.height * Math.max(scales.yScale.fraction(value), -100),
  };
  /** @type {Spot[][]} */
  const spots = figure.series.map(({ data }, look) =>
    data.map((datum) => ({ left: to.x(datum.x), top: to.y(datum.y), datum, look })),
  );
  const markers = (/** @type {Spot[]} */ row) =>
    row
      .filter((spot, at) => spot.datum.isBound || at % Math.ceil(row.length / MAX_MARKERS) === 0)
      .map((spot) => marker(spot.look, spot.left, spot.top, spot.datum.isBound));
  // A pixel to spare keeps a line along the edge at its full width.
  const area = { x: left - 1, y: top - 1, width: box.width + 2, height: box.height + 2 };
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
    // An inner <svg> clips what it holds.
    svg(
      "svg",
      { ...area, viewBox: Object.values(area).join(" ") },
      figure.rule !== undefined &&
        svg("path", { class: "rule", d: `M${left} ${to.y(figure.rule)}H${box.right}` }),
      figure.series.map((one, look) => svg("g", { class: colourClass(look) }, strokes(one, to))),
    ),
    spots.map((row, look) => svg("g", { class: colourClass(look) }, markers(row))),
  );
  return { element, spots };
}
