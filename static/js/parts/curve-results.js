// Curves of one job or of several: their figure, their gains, their notes and their points.

/** @import { Drawing, Entry, Remarked } from "../types.js" */
/** @import { Kinds } from "../spec/schema.js" */

import { keyedLabel } from "../chart/marks.js";
import { fill, html } from "../core/dom.js";
import { MISSING, brief, estimate, gain } from "../core/format.js";
import { titleOf } from "../core/jobs.js";
import { figurePanel, keyOf } from "../figure/panel.js";
import { card, link, table } from "./blocks.js";
import { pointTable } from "./point-table.js";
import { remarks } from "./remarks.js";

/**
 * @typedef {object} Actions
 * @property {(keys: string[]) => void} reorder
 * @property {(entry: Entry) => void} rename
 * @property {(key: string) => void} [remove] Where the curves come from any jobs.
 */

/**
 * @param {Entry} entry
 * @param {string} subject
 */
const subjectsOf = ({ job, result }, subject) => [
  { ...result, subject, kind: job.kind },
  ...result.points.flatMap(({ x, snr_db, warning }) => {
    const place = x === undefined ? `${brief(snr_db)} dB` : brief(x);
    return warning
      ? [{ subject: `${subject} at ${place}`, kind: job.kind, warnings: [warning] }]
      : [];
  }),
];

/**
 * @param {Kinds} kinds
 * @param {Actions} actions
 * @param {AbortSignal} signal
 */
export function curveResults(kinds, { reorder, rename, remove }, signal) {
  /** @type {Entry[]} */
  let entries = [];
  /** @type {Drawing | undefined} */
  let drawn;
  const panel = figurePanel(signal, describe);
  const [summary, said, points] = [html("div"), html("div", { class: "stack" }), html("div")];
  const hint = html("p", { class: "hint" });
  const pointsBlock = html(
    "details",
    { ontoggle: showPoints },
    html("summary", {}, "Every point"),
    points,
  );

  /**
   * One series for each curve. A curve that has a CDF for each of several points goes by its label.
   * @param {Drawing} [drawing]
   */
  const curvesOf = (drawing) =>
    entries.flatMap(({ result }, at) => {
      const own = drawing?.series.filter(({ position }) => position === at) ?? [];
      return own.length > 1 ? [{ ...own[0], legend: result.label }] : own;
    });

  function showPoints() {
    const legends = curvesOf(drawn).map(({ legend }) => legend);
    fill(points, pointsBlock.open && pointTable(entries, legends, drawn));
  }

  /** @param {number} at */
  function buttons(at) {
    const keys = entries.map(({ pick }) => keyOf(pick));
    /** @type {(text: string, name: string, act: false | (() => void)) => HTMLElement} */
    const button = (text, name, act) =>
      html(
        "button",
        {
          class: "quiet",
          "aria-label": name,
          title: name,
          "aria-disabled": String(!act),
          "data-key": `${name} ${keys[at]}`,
          onclick: act,
        },
        text,
      );
    const moveTo = (/** @type {number} */ to) =>
      to in keys && (() => reorder(Object.assign([...keys], { [at]: keys[to], [to]: keys[at] })));
    return html(
      "span",
      {},
      button("↑", "Move up", moveTo(at - 1)),
      button("↓", "Move down", moveTo(at + 1)),
      button("Rename", "Rename the curve", () => rename(entries[at])),
      remove && button("Remove", "Remove", () => remove(keys[at])),
    );
  }

  /** @type {(series: Drawing["series"][0], at: number) => HTMLElement} */
  function name({ hidden, colour, legend }, at) {
    const { job, pick } = entries[at];
    const box = html("input", {
      type: "checkbox",
      checked: !hidden,
      "data-key": `show ${keyOf(pick)}`,
      onchange: () => panel.toggle(at),
    });
    const source = remove && html("div", { class: "hint" }, link(titleOf(job), `#/jobs/${job.id}`));
    return html(
      "div",
      {},
      html("label", { class: "check" }, box, keyedLabel(colour, legend)),
      source,
    );
  }

  /** @param {Drawing} drawing */
  function describe(drawing) {
    drawn = drawing;
    const [{ crossings, x, y }, series] = [drawing, curvesOf(drawing)];
    const legends = series.map(({ legend }) => legend);
    const reference = series.findIndex(({ hidden }) => !hidden);
    const hasDiversity =
      y.field === "ber" && entries.some(({ result }) => result.diversity != null);
    const axis = x.field === "ebn0_db" ? "ebn0_db" : "snr_db";
    const headings = crossings.flatMap(({ target }) => [
      `${x.title} at ${brief(target)}`,
      "Gain (dB)",
    ]);
    const rows = series.map((one, at) => [
      name(one, at),
      ...crossings.flatMap(({ curves }) => [
        estimate(curves[at]?.[axis], curves[at]?.error_db),
        at === reference ? "reference" : gain(curves[at]?.gain_db),
      ]),
      ...(hasDiversity
        ? [estimate(entries[at].result.diversity, entries[at].result.diversity_error)]
        : []),
      buttons(at),
    ]);
    fill(
      summary,
      table(
        "Curves",
        ["Curve", ...headings, ...(hasDiversity ? ["Diversity"] : []), "Change"],
        rows,
      ),
    );
    panel.target.hidden =
      !["ber", "rate"].includes(y.field) || !["snr_db", "ebn0_db"].includes(x.field);
    fill(
      hint,
      crossings.length > 0 && "A gain is over the first curve shown. ",
      hasDiversity && "Diversity is the decades of BER lost in 10 dB at a curve's high end. ",
      (hasDiversity || crossings.length > 0) &&
        `“${MISSING}” means that the points measured do not settle a value.`,
    );
    fill(
      said,
      remarks(
        entries.flatMap((entry, at) => subjectsOf(entry, legends[at])),
        kinds,
      ),
    );
    showPoints();
  }

  panel.target.classList.add("filters");
  return {
    element: html(
      "div",
      { class: "stack" },
      panel.element,
      card("", summary, hint, panel.target, said, pointsBlock),
    ),
    /**
     * @param {Entry[]} shown
     * @param {Remarked[]} above What the page has already given the notes and warnings of.
     */
    show(shown, above) {
      entries = shown;
      const picks = entries.map(({ pick }) => pick);
      return panel.show(picks, [...above, ...entries.map(({ result }) => result)]);
    },
  };
}
