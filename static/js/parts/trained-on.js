// The channels that a codebook was trained on, in words.

/** @import { Codebook, Spec } from "../types.js" */

import { html } from "../core/dom.js";
import { brief, plural, shortId } from "../core/format.js";
import { link } from "./blocks.js";

/** @type {Record<string, string>} */
const PARTS = { train: "the training part", test: "the test part", all: "all" };

/** @param {Spec} channel */
function gaussianTerms({ correlation, rice_k, los_angle_deg, time_correlation, polarisations }) {
  return [
    rice_k
      ? `Rician fading with K = ${brief(rice_k)} at ${brief(los_angle_deg ?? 0)}°`
      : `${correlation ? "" : "independent "}Rayleigh fading`,
    Array.isArray(correlation)
      ? "a correlation matrix"
      : correlation && `correlation ${brief(correlation)}`,
    (time_correlation ?? 1) !== 1 && `time correlation ${brief(time_correlation)}`,
    polarisations === 2 && "two polarisations",
  ];
}

/** @param {Spec} channel */
const modelTerms = ({ model, panel, frequencies, seed }) => [
  model.startsWith("um") ? `UM${model.slice(2)}` : model.toUpperCase(),
  panel && `${panel.join(" × ")} panel`,
  frequencies > 1 && plural(frequencies, "subband"),
  `seed ${seed ?? 0}`,
];

/** @param {Spec} channel */
function described(channel) {
  const { set, model, name, samples, part, receive_antennas } = channel;
  const source = model
    ? modelTerms(channel)
    : set
      ? [link(name || shortId(set), `#/channels/${encodeURIComponent(set)}`)]
      : gaussianTerms(channel);
  const terms = [
    ...source,
    receive_antennas && plural(receive_antennas, "receive antenna"),
    samples && `${PARTS[part ?? "all"]} of ${plural(samples, "sample")}`,
    channel.split === "tail" && "split at the file's last fifth",
    channel.split === "blocks" && "split in blocks",
  ].filter(Boolean);
  return html("div", {}, ...terms.flatMap((term, at) => (at > 0 ? [", ", term] : [term])));
}

/** @param {Pick<Codebook, "trained_on">} codebook */
export const trainedOn = ({ trained_on = [] }) =>
  trained_on.length > 0 && html("div", {}, trained_on.map(described));
