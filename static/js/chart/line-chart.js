// A plot that fits its container, with a legend and a tooltip.

/** @import { Figure } from "./plot.js" */

import { fill, html } from "../core/dom.js";
import { inspector } from "./inspector.js";
import { keyedLabel } from "./marks.js";
import { plot } from "./plot.js";

/**
 * @param {string} name What it shows, for a screen reader.
 * @param {Figure} figure
 */
export function lineChart(name, figure) {
  const canvas = html("div", { class: "canvas" });
  const label = `${name}. The arrow keys read each point.`;
  const frame = html(
    "div",
    { class: "chart", tabindex: 0, role: "group", "aria-label": label },
    canvas,
  );
  const inspect = inspector(frame);
  const labels = figure.series.map((series) => series.label);

  function draw() {
    if (frame.clientWidth === 0) return;
    const { element, spots } = plot(figure, frame.clientWidth, frame.clientHeight);
    fill(canvas, element);
    inspect(labels, spots);
  }

  new ResizeObserver(draw).observe(frame);
  const keys = labels.map((text, look) => text && keyedLabel(look, text, true));
  return html("div", {}, frame, html("div", { class: "legend" }, keys));
}
