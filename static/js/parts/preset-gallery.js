// The presets, each a click from running.

import { withQuery } from "../core/address.js";
import { read } from "../core/api.js";
import { fill, html } from "../core/dom.js";
import { startJob } from "../core/jobs.js";
import { card } from "./blocks.js";
import { oneAtATime, reportIn } from "./problems.js";

/**
 * @param {{name: string, description: string}} preset
 * @param {boolean} isFirst
 * @param {AbortSignal} signal
 */
function presetCard({ name, description }, isFirst, signal) {
  const problems = html("div");
  const run = async () => startJob(await read(`/presets/${name}`, signal));
  const onclick = oneAtATime(run, reportIn(problems));
  const href = withQuery("#/new", { preset: name });
  return card(
    name,
    html("p", { class: "grow" }, description),
    problems,
    html(
      "div",
      { class: "row" },
      html("button", { class: isFirst && "primary", "aria-label": `Run ${name}`, onclick }, "Run"),
      html("a", { href, "aria-label": `Edit first: ${name}` }, "Edit first"),
    ),
  );
}

/** @param {AbortSignal} signal */
export function presetGallery(signal) {
  const gallery = html("div", { class: "gallery" });
  const show = (/** @type {{presets: {name: string, description: string}[]}} */ { presets }) =>
    fill(
      gallery,
      presets.map((preset, at) => presetCard(preset, at === 0, signal)),
    );
  read("/presets", signal).then(show, reportIn(gallery));
  return gallery;
}
