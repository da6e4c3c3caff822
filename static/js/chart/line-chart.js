// A plot that fits its container, with a legend and a tooltip.

/** @import { Figure } from "./plot.js" */

import { fill, html } from "../core/dom.js";
import { inspector } from "./inspector.js";
import { keyedLabel } from "./marks.js";
import { plot } from "./plot.js";

/**
 * @param {string} name What it shows, for a screen reader.
 * @param {Figure} [figure]
 */
export function lineChart(name, figure) {
  const canvas = html("div", { class: "canvas" });
  const label = `${name}. The arrow keys read each point.`;
  const frame = html("div", { class: "chart", tabindex: 0, role: "group", "aria-label": label });
  frame.append(canvas);
  const inspect = inspector(frame);
  const legend = html("div", { class: "legend" });

  function draw() {
    if (!figure || frame.clientWidth === 0) return;
    const drawn = figure.series.some((series) => series.data.length > 0)
      ? plot(figure, frame.clientWidth, frame.clientHeight)
      : { element: html("p", { class: "empty" }, figure.emptyText), spots: [] };
    fill(canvas, drawn.element);
    inspect(figure.series, drawn.spots);
  }

  /** @param {Figure} next */
  function show(next) {
    figure = next;
    const keys = next.series.map((series, look) => series.label && keyedLabel(look, series.label));
    fill(legend, keys);
    draw();
  }

  new ResizeObserver(draw).observe(frame);
  if (figure) show(figure);
  return { element: html("div", {}, frame, legend), show };
}
