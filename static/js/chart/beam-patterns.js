// A polar plot for each precoder of a codebook.

/** @import { Panel } from "../math/beam-gain.js" */
/** @import { Codebook } from "../types.js" */

import { div, fill, html, paragraph, svg } from "../core/dom.js";
import { brief } from "../core/format.js";
import { beamGains } from "../math/beam-gain.js";
import { dropdown, labelled } from "../parts/controls.js";
import { beamsOf } from "../parts/stages.js";

/** @type {(first: number, last: number) => number[]} */
const integers = (first, last) => Array.from({ length: last - first + 1 }, (_, at) => first + at);

/** A codebook may have 2048 precoders, so they are drawn a page at a time. */
const PAGE_SIZE = 32;

/**
 * Broadside is up, and the rim is at 100.
 * @param {number} degrees
 * @param {number} radius
 */
function polar(degrees, radius) {
  const angle = (degrees * Math.PI) / 180;
  return [radius * Math.sin(angle), -radius * Math.cos(angle)];
}

/**
 * The SVG path through `corners`.
 * @param {number[][]} corners
 */
const pathThrough = (corners) =>
  corners.map(([x, y], at) => `${at ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}`).join("");

const GRID = [
  ...[50, 100].map((radius) => `M${-radius} 0A${radius} ${radius} 0 0 1 ${radius} 0`),
  ...integers(-3, 3).map((spoke) => pathThrough([[0, 0], polar(30 * spoke, 100)])),
].join("");

/** @type {(angles: number[], gains: number[], index: number, rim: number, fields?: object) => HTMLElement} */
function pattern(angles, gains, index, rim, fields) {
  const peak = Math.max(...gains);
  const isRound = peak - Math.min(...gains) < 1e-3 * peak;
  const direction = isRound ? "all round" : `at ${brief(angles[gains.indexOf(peak)])}°`;
  const lobes = pathThrough(gains.map((gain, at) => polar(angles[at], (100 * gain) / rim)));
  const indices = Object.entries(fields ?? {}).map((field) => field.join("="));
  return html(
    "figure",
    {},
    svg(
      "svg",
      { viewBox: "-102 -102 204 104", role: "img", "aria-label": `Pattern of precoder ${index}` },
      svg("path", { class: "grid", d: GRID }),
      svg("path", { class: "lobes", d: `${lobes}L0 0z` }),
    ),
    html(
      "figcaption",
      {},
      html("b", {}, `P${index}:`),
      ` ${brief(peak, 3)} ${direction}`,
      // Precoders that differ only in their tilt or between polarisations have one pattern.
      fields && html("div", {}, indices.join(" ")),
    ),
  );
}

/**
 * The arrays that have this many ports: one row, and each panel of two polarisations.
 * @param {number} ports
 */
const arraysOf = (ports) => [
  { columns: ports, rows: 1, title: `One row of ${ports}` },
  ...integers(1, ports / 2)
    .map((rows) => ({ columns: ports / 2 / rows, rows }))
    .filter(({ columns }) => Number.isInteger(columns) && columns > 1)
    .map((panel) => ({ ...panel, title: `${panel.columns} × ${panel.rows}, two polarisations` })),
];

/** @typedef {Pick<Codebook, "precoders" | "staged" | "joint" | "trained_on" | "indices">} Beams */

/**
 * The panel that a codebook was made for, as `[columns, rows]`, if it says.
 * @param {Beams} codebook
 * @param {number} ports
 * @returns {number[] | undefined}
 */
function ownPanel({ indices, trained_on: [channel] = [] }, ports) {
  // NR's i12 counts four beams for each row, unless there is only one row.
  const rows = indices && Math.ceil((Math.max(...indices.map(({ i12 }) => i12)) + 1) / 4);
  if (rows) return [ports / 2 / rows, rows];
  return channel?.panel ?? (channel?.polarisations === 2 ? [ports / 2, 1] : undefined);
}

/** @param {Beams} codebook */
export function beamPatterns(codebook) {
  const precoders = beamsOf(codebook);
  const arrays = arraysOf(precoders[0].length);
  const own = ownPanel(codebook, precoders[0].length)?.join();
  const isOwn = (/** @type {Panel} */ { columns, rows }) => [columns, rows].join() === own;
  const chosen = { start: 0, array: Math.max(0, arrays.findIndex(isOwn)) };
  const [patterns, hint] = [div("patterns"), paragraph("hint")];

  function draw() {
    const panel = arrays[chosen.array];
    // Half a degree resolves the lobes of 32 columns.
    const parts = 2 * Math.ceil(panel.columns / 64);
    const angles = integers(-90 * parts, 90 * parts).map((at) => at / parts);
    const page = precoders.slice(chosen.start, chosen.start + PAGE_SIZE);
    const gains = page.map((precoder) => beamGains(precoder, angles, panel));
    const rim = Math.max(...gains.map((row) => Math.max(...row)));
    const plots = gains.map((row, at) =>
      pattern(angles, row, chosen.start + at, rim, codebook.indices?.[chosen.start + at]),
    );
    fill(patterns, plots);
    fill(
      hint,
      "The gain along a row of antennas half a wavelength apart, from −90° (left) to 90° (right)",
      chosen.array > 0 && ", summed over both polarisations",
      panel.rows > 1 && " and at the best tilt",
      `. The scale is linear, with the rim at ${brief(rim, 3)}. Each caption gives the peak.`,
    );
  }

  /** @type {(label: string, name: keyof chosen, options: string[][]) => HTMLElement | false} */
  const chooser = (label, name, options) =>
    options.length > 1 &&
    labelled(
      label,
      dropdown(options, String(chosen[name]), (value) => {
        chosen[name] = Number(value);
        draw();
      }),
    );
  const pages = integers(0, (precoders.length - 1) / PAGE_SIZE).map((page) => {
    const start = page * PAGE_SIZE;
    return [String(start), `P${start} to P${Math.min(start + PAGE_SIZE, precoders.length) - 1}`];
  });
  const shapes = arrays.map(({ title }, at) => [String(at), title]);
  const choosers = [chooser("Array", "array", shapes), chooser("Precoders", "start", pages)];
  draw();
  return [div("row", choosers), hint, patterns];
}
