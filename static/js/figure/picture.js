// The server's SVG, with a tooltip and a legend that can be clicked.

/** @import { Drawing } from "../types.js" */

import { inspector } from "../chart/inspector.js";
import { fill, html } from "../core/dom.js";
import { brief, measure } from "../core/format.js";

/** The most pixels for a point of the figure, at which its text is a little larger than the page's. */
const MAX_ZOOM = 2.3;

/**
 * @param {Drawing} drawing
 * @param {Drawing["series"][0]} series
 * @param {number} at
 */
function detailsOf({ x: across, y: upward }, { points, theory }, at) {
  const { x, y, low, high, bound } = points[at];
  const exact = theory.find(([place]) => place === x);
  const lines = [
    `${across.title}: ${brief(x)}`,
    bound ? `${upward.title}: none seen, under ${measure(high)}` : `${upward.title}: ${measure(y)}`,
    !bound && low !== null && `95% interval: ${measure(low)} to ${measure(high)}`,
    exact && `Closed form: ${measure(exact[1])}`,
  ];
  return lines.filter((line) => typeof line === "string");
}

/**
 * @param {string} name What it shows, for a screen reader.
 * @param {(position: number) => void} [toggled] Called for a click on a legend's entry.
 */
export function picture(name, toggled) {
  const canvas = html("div", { class: toggled && "toggles" });
  const label = `${name}. The arrow keys read each point.`;
  const frame = html("div", { class: "picture", tabindex: 0, role: "group", "aria-label": label });
  frame.append(canvas);
  const inspect = inspector(frame);
  /** @type {Drawing | undefined} */
  let shown;

  function locateMarks() {
    const [drawing, origin] = [shown, frame.getBoundingClientRect()];
    if (!drawing) return;
    const spots = drawing.series.map((series, position) =>
      [...canvas.querySelectorAll(`.curve[data-series="${position}"] .mark`)].map((mark) => {
        const [box, at] = [mark.getBoundingClientRect(), Number(mark.getAttribute("data-point"))];
        return {
          left: box.x + box.width / 2 - origin.x,
          top: box.y + box.height / 2 - origin.y,
          series: position,
          x: series.points[at].x,
          legend: series.legend,
          details: detailsOf(drawing, series, at),
        };
      }),
    );
    inspect(spots);
  }

  canvas.addEventListener("click", ({ target }) => {
    const entry = target instanceof Element && target.closest(".entry[data-series]");
    if (entry && shown) toggled?.(shown.series[Number(entry.getAttribute("data-series"))].position);
  });
  new ResizeObserver(locateMarks).observe(frame);
  return {
    element: frame,
    /** @param {Drawing} [drawing] */
    show(drawing) {
      shown = drawing;
      if (!drawing) return fill(canvas);
      const svg = new DOMParser()
        .parseFromString(drawing.svg, "image/svg+xml")
        .querySelector("svg");
      frame.style.maxWidth = `${MAX_ZOOM * (svg?.viewBox.baseVal.width ?? 0)}px`;
      // A browser would show the title as a tooltip, over the one that gives the values.
      svg?.querySelector("title")?.remove();
      svg?.setAttribute("aria-hidden", "true");
      fill(canvas, svg);
      locateMarks();
    },
  };
}
