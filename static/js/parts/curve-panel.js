// Error-rate curves as a chart or a table, with the switches that choose what is shown.

/** @import { Axis, Curve } from "../types.js" */
/** @import { Display } from "../chart/error-rates.js" */
/** @import { Figure } from "../chart/plot.js" */

import { errorRateFigure } from "../chart/error-rates.js";
import { lineChart } from "../chart/line-chart.js";
import { remember, settings } from "../core/address.js";
import { fill, html } from "../core/dom.js";
import { AXIS_NAMES, MISSING, brief, count, rate, shortId } from "../core/format.js";
import { card, link, notesAbout, table } from "./blocks.js";
import { checkbox, toggle } from "./controls.js";

/**
 * @param {Curve[]} curves
 * @param {Axis} axis
 */
function pointTable(curves, axis) {
  const headings = [
    "Curve",
    `${AXIS_NAMES[axis]} (dB)`,
    "BER",
    "95% low",
    "95% high",
    "Closed form",
    "FER",
    "Frames",
    "Bit errors",
    "Frame errors",
    "Ended by",
    "Codebook",
  ];
  const rows = curves.flatMap(({ label, points, closed_form }) =>
    points.map((point, at) => [
      label,
      brief(point[axis]),
      point.ber === 0 ? `< ${rate(point.ber_high)}` : rate(point.ber),
      ...[point.ber_low, point.ber_high, closed_form?.[at], point.fer].map(rate),
      ...[point.frames, point.bit_errors, point.frame_errors].map(count),
      point.stop?.replace("_", " ") ?? MISSING,
      point.codebook ? link(shortId(point.codebook), `#/codebooks/${point.codebook}`) : MISSING,
    ]),
  );
  return table("Points", headings, rows);
}

/** @param {Curve} curve */
const remarksOn = ({ label, notes, points }) => [
  ...notes.map((text) => ({ subject: label, text })),
  ...points.flatMap(({ snr_db, warning }) =>
    warning ? [{ subject: `${label} at an SNR of ${brief(snr_db)} dB`, text: warning }] : [],
  ),
];

/**
 * Explains the marks that `figure` uses.
 * @param {Figure} figure
 */
function captionOf({ series }) {
  const data = series.flatMap((one) => one.data);
  const sentences = [
    data.some((datum) => datum.interval) && "Bands are 95% intervals.",
    series.some((one) => one.theory?.length) && "Dashed lines are closed forms.",
    data.some((datum) => datum.isBound) && "An arrow marks an upper bound: no error was seen.",
  ];
  return sentences.filter(Boolean).join(" ");
}

/**
 * @param {Axis} defaultAxis
 * @param {() => void} [switched] Called after the user has changed what is shown.
 */
export function curvePanel(defaultAxis, switched) {
  const chart = lineChart("Error rate curves");
  const caption = html("p", { class: "hint" });
  const figureArea = html("div", { class: "stack tall" }, chart.element, caption);
  const [tableArea, remarks] = [html("div"), html("div")];
  /** @type {{curves: Curve[], target?: number}} */
  let shown = { curves: [] };

  /** @returns {Display & {asTable: boolean}} */
  function display() {
    const [query, axis] = [settings(), settings().get("axis")];
    return {
      axis: axis === "snr_db" || axis === "ebn0_db" ? axis : defaultAxis,
      measure: query.get("rate") === "fer" ? "fer" : "ber",
      showsTheory: query.get("theory") !== "off",
      asTable: query.get("as") === "table",
    };
  }

  function draw() {
    const [{ curves, target }, chosen] = [shown, display()];
    const figure = errorRateFigure(curves, chosen);
    figureArea.hidden = chosen.asTable;
    theorySwitch.hidden =
      chosen.asTable || chosen.measure === "fer" || !curves.some((curve) => curve.closed_form);
    chart.show({ ...figure, rule: chosen.measure === "ber" ? target : undefined });
    caption.textContent = captionOf(figure);
    fill(tableArea, chosen.asTable && pointTable(curves, chosen.axis));
    fill(remarks, notesAbout(curves.flatMap(remarksOn)));
  }

  const set = (/** @type {string} */ name) => (/** @type {string | null} */ value) => {
    remember({ [name]: value });
    draw();
    switched?.();
  };
  const { axis, measure, showsTheory, asTable } = display();
  const theorySwitch = checkbox("Closed form", showsTheory, (on) =>
    set("theory")(on ? null : "off"),
  );
  const switches = html(
    "div",
    { class: "row" },
    toggle("View", { chart: "Chart", table: "Table" }, asTable ? "table" : "chart", set("as")),
    toggle("Axis", AXIS_NAMES, axis, set("axis")),
    toggle("Error rate", { ber: "BER", fer: "FER" }, measure, set("rate")),
    theorySwitch,
  );
  return {
    element: card("", switches, figureArea, tableArea, remarks),
    axis: () => display().axis,
    /** @type {(curves: Curve[], target?: number) => void} */
    show(curves, target) {
      shown = { curves, target };
      draw();
    },
  };
}
