// Curves of one job or of several: their figure, their gains and their points.

/** @import { Drawing, Entry, Job, Remark, Series } from "../types.js" */

import { button, div, fill, folded, html, paragraph, span, svg } from "../core/dom.js";
import { MISSING, asWords, brief, estimate, gain } from "../core/format.js";
import { titleOf } from "../core/jobs.js";
import { keyOf, lookOf, setLook } from "../figure/address.js";
import { figurePanel } from "../figure/panel.js";
import { card, link, table } from "./blocks.js";
import { dropdown, nameOptions } from "./controls.js";
import { statusBadge } from "./job-status.js";
import { pointTable } from "./point-table.js";

/**
 * A series' legend, after a sample of its line. A named colour has a shade for the dark theme.
 * @param {Series} series
 */
function keyedLabel({ colour, rgb, legend }) {
  const paint = { stroke: rgb, class: colour !== null && `stroke-c${colour}`, "stroke-width": 2 };
  const sample = svg(
    "svg",
    { width: 28, height: 14, "aria-hidden": "true" },
    svg("path", { ...paint, d: "M0 7h28" }),
  );
  return span("keyed", sample, legend);
}

/**
 * @typedef {object} Actions
 * @property {Job} [job] Where the curves are all those of one job.
 * @property {(keys: string[]) => void} reorder
 * @property {(entry: Entry) => void} rename
 * @property {(key: string) => void} [remove] Where the curves come from any jobs.
 * @property {() => void} [refused] Called when they give no figure.
 */

/**
 * @param {Actions} actions
 * @param {AbortSignal} signal
 */
export function curveResults({ job, reorder, rename, remove, refused }, signal) {
  /** @type {Entry[]} */
  let entries = [];
  /** @type {Drawing | undefined} */
  let drawn;
  const panel = figurePanel(signal, { job, drawn: describe });
  const [summary, points] = [html("div"), html("div")];
  const hint = paragraph("hint");
  const pointsBlock = folded("Every point", points);
  pointsBlock.ontoggle = showPoints;

  function showPoints() {
    fill(points, pointsBlock.open && pointTable(entries, drawn));
  }

  /** @type {(look: "colours" | "markers", at: number, choices: string[]) => HTMLElement} */
  function lookChooser(look, at, choices) {
    const [key, noun] = [keyOf(entries[at].pick), look.slice(0, -1)];
    const select = dropdown(nameOptions(`Auto ${noun}`, choices), lookOf(look, key), (value) => {
      setLook(look, key, value);
      panel.draw();
    });
    Object.assign(select, { ariaLabel: asWords(noun), className: "quiet" });
    select.dataset.key = `${look} ${key}`;
    return select;
  }

  /** @param {number} at */
  function buttons(at) {
    const keys = entries.map(({ pick }) => keyOf(pick));
    /** @type {(text: string, name: string, act: false | (() => void)) => HTMLElement} */
    const change = (text, name, act) =>
      button(text, act, {
        class: "quiet",
        "aria-label": name,
        title: name,
        "aria-disabled": String(!act),
        "data-key": `${name} ${keys[at]}`,
      });
    const moveTo = (/** @type {number} */ to) =>
      to in keys && (() => reorder(Object.assign([...keys], { [at]: keys[to], [to]: keys[at] })));
    return span(
      "changes",
      drawn && lookChooser("colours", at, drawn.choices.colours),
      drawn && lookChooser("markers", at, drawn.choices.markers),
      change("↑", "Move up", moveTo(at - 1)),
      change("↓", "Move down", moveTo(at + 1)),
      change("Rename", "Rename the curve", () => rename(entries[at])),
      remove && change("Remove", "Remove", () => remove(keys[at])),
    );
  }

  /** @type {(series: Series | undefined, at: number) => HTMLElement} */
  function name(series, at) {
    const { job, pick, result } = entries[at];
    const box = html("input", {
      type: "checkbox",
      checked: !series?.hidden,
      "data-key": `show ${keyOf(pick)}`,
      onchange: () => panel.toggle(at),
    });
    const isUnfinished = result.points.some(({ stop }) => !stop || stop === "cancelled");
    const source =
      remove &&
      div(
        "hint",
        link(titleOf(job), `#/jobs/${job.id}`),
        isUnfinished && " ",
        isUnfinished && statusBadge(job.status),
      );
    return html(
      "div",
      {},
      series && drawn
        ? html("label", { class: "check" }, box, keyedLabel({ ...series, legend: drawn.names[at] }))
        : result.label,
      source,
    );
  }

  /** @param {Drawing} [drawing] Without one, the table still lets curves be taken out. */
  function describe(drawing) {
    drawn = drawing;
    if (!drawing) refused?.();
    const { crossings = [], x, y } = drawing ?? {};
    // A curve may have several series, such as a CDF for each of its points.
    const series = entries.map((_, at) => drawing?.series.find(({ position }) => position === at));
    const reference = series.findIndex((one) => !one?.hidden);
    const hasDiversity =
      y?.field === "ber" && entries.some(({ result }) => result.diversity != null);
    const axis = x?.field === "ebn0_db" ? "ebn0_db" : "snr_db";
    const headings = crossings.flatMap(({ target }) => [
      `${x?.title} at ${brief(target)}`,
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
    if (hasDiversity) headings.push("Diversity");
    fill(summary, table("Curves", ["Curve", ...headings, "Change"], rows));
    panel.target.hidden =
      !["ber", "rate"].includes(y?.field ?? "") ||
      !["snr_db", "ebn0_db"].includes(x?.field ?? "") ||
      Boolean(drawing?.bars);
    fill(
      hint,
      crossings.length > 0 && "A gain is over the first curve shown. ",
      hasDiversity && "Diversity is the decades of BER lost in 10 dB at a curve's high end. ",
      (hasDiversity || crossings.length > 0) &&
        `“${MISSING}” means that the points measured do not settle a value.`,
    );
    showPoints();
  }

  panel.target.classList.add("filters");
  return {
    element: div("stack", panel.element, card("", summary, hint, panel.target, pointsBlock)),
    /**
     * @param {Entry[]} shown
     * @param {Remark[]} above What the page has already said.
     */
    show(shown, above) {
      entries = shown;
      const picks = entries.map(({ pick }) => pick);
      return panel.show(picks, above);
    },
  };
}
