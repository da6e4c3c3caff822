// The result of a BER job: its curves, and what the server read from them.

/** @import { Axis, Curve, Result, Spec } from "../types.js" */

import { keyedLabel } from "../chart/marks.js";
import { fill, html } from "../core/dom.js";
import { AXIS_NAMES, MISSING, brief, estimate, gain } from "../core/format.js";
import { card, table } from "./blocks.js";
import { curvePanel } from "./curve-panel.js";

/**
 * @param {Curve[]} curves
 * @param {Axis} axis
 * @param {number[]} targets
 */
function summaryTable(curves, axis, targets) {
  const headings = targets.flatMap((ber) => [
    `${AXIS_NAMES[axis]} for BER ${brief(ber)} (dB)`,
    "Gain (dB)",
  ]);
  const rows = curves.map((curve, look) => [
    keyedLabel(look, curve.label),
    ...targets.flatMap((_, at) => {
      const crossing = curve.at_target.at(at);
      return [
        estimate(crossing?.[axis], crossing?.error_db),
        look === 0 ? "reference" : gain(crossing?.gain_db),
      ];
    }),
    estimate(curve.diversity, curve.diversity_error),
  ]);
  return table("Summary", ["Curve", ...headings, "Diversity"], rows);
}

/** @param {Spec} spec */
export function berResult(spec) {
  const axis = spec.ebn0_db ? "ebn0_db" : "snr_db";
  const panel = curvePanel(axis);
  const summary = html("div");
  const hint = html(
    "p",
    { class: "hint" },
    "Diversity is the decades of BER lost in 10 dB at a curve's high end. ",
    `“${MISSING}” means that the points measured do not settle a value.`,
  );
  return {
    element: html("div", { class: "stack" }, panel.element, card("Summary", summary, hint)),
    show(/** @type {Result} */ { curves = [] }) {
      panel.show(curves);
      fill(summary, summaryTable(curves, axis, spec.target_ber ?? []));
    },
  };
}
