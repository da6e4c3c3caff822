// A polar plot for each precoder of a codebook, all on one scale.

/** @import { Precoder } from "../types.js" */

import { fill, html, svg } from "../core/dom.js";
import { brief } from "../core/format.js";
import { beamGain } from "../math/beam-gain.js";
import { pathThrough } from "./marks.js";
import { extent, integers } from "./scale.js";

/** Half a degree resolves the lobes of 32 antennas. */
const ANGLES = integers(-180, 180).map((halves) => halves / 2);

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

const GRID = [
  ...[50, 100].map((radius) => `M${-radius} 0A${radius} ${radius} 0 0 1 ${radius} 0`),
  ...integers(-3, 3).map((spoke) => pathThrough([[0, 0], polar(30 * spoke, 100)])),
].join("");

/**
 * @param {number[]} gains One for each of `ANGLES`.
 * @param {number} index
 * @param {number} rim
 */
function pattern(gains, index, rim) {
  const [least, peak] = extent(gains);
  const direction = peak - least < 1e-3 * peak ? "all round" : `at ${ANGLES[gains.indexOf(peak)]}°`;
  const lobes = pathThrough(gains.map((gain, at) => polar(ANGLES[at], (100 * gain) / rim)));
  return html(
    "figure",
    {},
    svg(
      "svg",
      { viewBox: "-102 -102 204 104", role: "img", "aria-label": `Pattern of precoder ${index}` },
      svg("path", { class: "grid", d: GRID }),
      svg("path", { class: "lobes series-0", d: `${lobes}L0 0z` }),
    ),
    html("figcaption", {}, html("b", {}, `P${index}:`), ` ${brief(peak, 3)} ${direction}`),
  );
}

/** @param {Precoder[]} precoders */
export function beamPatterns(precoders) {
  const gains = precoders.map((precoder) => ANGLES.map((angle) => beamGain(precoder, angle)));
  const [, rim] = extent(gains.flat());
  const patterns = html("div", { class: "patterns" });
  const showFrom = (/** @type {number} */ start) =>
    fill(
      patterns,
      gains.slice(start, start + PAGE_SIZE).map((row, at) => pattern(row, start + at, rim)),
    );
  const starts = integers(0, Math.ceil(gains.length / PAGE_SIZE) - 1).map(
    (page) => page * PAGE_SIZE,
  );
  const options = starts.map((value) =>
    html("option", { value }, `P${value} to P${Math.min(value + PAGE_SIZE, gains.length) - 1}`),
  );
  /** @type {HTMLSelectElement} */
  const pages = html(
    "select",
    { "aria-label": "Precoders", onchange: () => showFrom(Number(pages.value)) },
    options,
  );
  showFrom(0);
  return [
    html(
      "p",
      { class: "hint" },
      ["|P", html("sup", {}, "H"), "a(θ)|² of a half-wavelength linear array, from −90° (left) "],
      `to 90° (right). The scale is linear, with the rim at ${brief(rim, 3)}. `,
      "Each caption gives the peak.",
    ),
    starts.length > 1 && html("div", { class: "row" }, pages),
    patterns,
  ];
}
