// A chart's tooltip: the exact values of the point under the pointer, or chosen by the arrow keys.

import { fill, html } from "../core/dom.js";

/**
 * A point, in pixels. Its tooltip has the `legend` of its series, and then its `details`.
 * @typedef {{left: number, top: number, series: number, x: number, legend: string, details: string[]}} Spot
 */

const REACH_PIXELS = 32;

/** @type {Record<string, [series: number, point: number] | undefined>} */
const MOVES = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [-1, 0], ArrowDown: [1, 0] };

/**
 * @param {Spot[]} spots
 * @param {(spot: Spot) => number} distance
 * @returns {Spot | undefined}
 */
const nearest = (spots, distance) =>
  spots.reduce((best, spot) => (distance(spot) < distance(best) ? spot : best), spots[0]);

/**
 * Adds a tooltip to `frame`. The function returned tells it what is drawn there.
 * @param {HTMLElement} frame
 */
export function inspector(frame) {
  const ring = html("div", { class: "ring", hidden: true });
  const tooltip = html("div", { class: "tooltip", role: "status" });
  frame.append(ring, tooltip);
  /** @type {Spot[][]} */
  let rows = [];
  /** @type {Spot | undefined} */
  let shown;

  /** @param {Spot} [spot] */
  function show(spot) {
    shown = spot;
    ring.hidden = !spot;
    if (!spot) return fill(tooltip);
    const lines = spot.details.map((line) => html("div", {}, line));
    fill(tooltip, html("b", {}, spot.legend), lines);
    const { offsetWidth: width, offsetHeight: height } = tooltip;
    const left = Math.max(0, Math.min(spot.left + 14, frame.clientWidth - width));
    const top = spot.top > height + 14 ? spot.top - height - 14 : spot.top + 14;
    tooltip.style.translate = `${Math.round(left)}px ${Math.round(top)}px`;
    ring.style.translate = `${spot.left}px ${spot.top}px`;
  }

  /** @param {PointerEvent} event */
  function point(event) {
    const { left, top } = frame.getBoundingClientRect();
    const distance = (/** @type {Spot} */ spot) =>
      Math.hypot(left + spot.left - event.clientX, top + spot.top - event.clientY);
    const spot = nearest(rows.flat(), distance);
    show(spot && distance(spot) < REACH_PIXELS ? spot : undefined);
  }

  /** @param {[number, number]} move */
  function moved([seriesStep, pointStep]) {
    const from = shown;
    if (!from) return rows[0]?.[0];
    const at = rows.findIndex((row) => row.includes(from));
    if (pointStep) return rows[at][rows[at].indexOf(from) + pointStep] ?? from;
    const row = rows[(at + seriesStep + rows.length) % rows.length];
    return nearest(row, (spot) => Math.abs(spot.left - from.left));
  }

  frame.addEventListener("pointermove", point);
  frame.addEventListener("pointerdown", point);
  frame.addEventListener("pointerleave", (event) => event.pointerType === "touch" || show());
  frame.addEventListener("blur", () => show());
  frame.addEventListener("keydown", (event) => {
    const move = MOVES[event.key];
    if (event.key === "Escape") show();
    if (!move || event.altKey || event.metaKey) return;
    event.preventDefault();
    show(moved(move));
  });

  return (/** @type {Spot[][]} */ spots) => {
    rows = spots.filter((row) => row.length > 0);
    show(shown && spots[shown.series]?.find(({ x }) => x === shown?.x));
  };
}
