// The presets, each a click from running.

/** @import { Children } from "../core/dom.js" */

import { withQuery } from "../core/address.js";
import { read, request } from "../core/api.js";
import { button, div, fill, html, paragraph } from "../core/dom.js";
import { startJob } from "../core/jobs.js";
import { page } from "./blocks.js";
import { oneAtATime, reportIn } from "./problems.js";

/** @typedef {{name: string, title: string, group: string, description: string, seconds: number}} Preset */

/** @param {number} seconds */
function roughly(seconds) {
  if (seconds < 2) return "a second";
  return seconds < 90 ? `${seconds} seconds` : `${Math.round(seconds / 60)} minutes`;
}

/**
 * What a preset draws. It is part of the page, and not an image, so that it follows the theme.
 * @param {string} name
 * @param {AbortSignal} signal
 */
function thumbnail(name, signal) {
  const frame = html("div", { class: "picture thumbnail", "aria-hidden": "true" });
  request(`static/presets/${name}.svg`, { signal })
    .then(({ body }) => body.text())
    .then((text) =>
      fill(frame, new DOMParser().parseFromString(text, "image/svg+xml").documentElement),
    )
    .catch(() => frame.remove());
  return frame;
}

/**
 * @param {Preset} preset
 * @param {boolean} isFirst
 * @param {AbortSignal} signal
 */
function presetCard({ name, title, description, seconds }, isFirst, signal) {
  const problems = html("div");
  const run = async () => startJob(await read(`/presets/${name}`, signal));
  const onclick = oneAtATime(run, reportIn(problems));
  const href = withQuery("#/new", { preset: name });
  return html(
    "section",
    { class: "card stack" },
    html("h3", {}, title),
    thumbnail(name, signal),
    paragraph("grow", description),
    paragraph("hint", html("code", {}, name), ` takes about ${roughly(seconds)} on two cores.`),
    problems,
    div(
      "row",
      button("Run", onclick, { class: isFirst && "primary", "aria-label": `Run ${name}` }),
      html("a", { href, "aria-label": `Edit first: ${name}` }, "Edit first"),
    ),
  );
}

/** @type {(title: string, lead: Children, signal: AbortSignal) => HTMLElement} */
export function galleryPage(title, lead, signal) {
  const gallery = div("stack");
  /** @param {{presets: Preset[]}} list */
  function show({ presets }) {
    const section = (/** @type {string} */ name) => {
      const members = presets.filter(({ group }) => group === name);
      const cards = members.map((one) => presetCard(one, one === presets[0], signal));
      return [html("h2", { class: "group" }, name), div("gallery", cards)];
    };
    fill(gallery, [...new Set(presets.map(({ group }) => group))].flatMap(section));
  }
  read("/presets", signal).then(show, reportIn(gallery));
  return page(title, [], paragraph("lead", ...lead), gallery);
}
