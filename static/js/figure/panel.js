// The server's figure of some curves, with its options. One request is shown and downloaded.

/** @import { Drawing, Job, Pick, Remark } from "../types.js" */

import { Refusal, read, request, send } from "../core/api.js";
import { fill, html } from "../core/dom.js";
import { latestOnly } from "../core/timing.js";
import { notes } from "../parts/blocks.js";
import { oneAtATime, reportIn } from "../parts/problems.js";
import { chosenOptions, keysOf, optionsToSave, restoreOptions, toggleHidden } from "./address.js";
import { picture } from "./picture.js";
import { optionControls } from "./view-options.js";

const FORMATS = { pdf: "PDF", svg: "SVG", png: "PNG", tex: "TeX" };

/** Long enough for a browser to have started saving the file. */
const DOWNLOAD_MS = 60_000;

/**
 * @param {Blob} content
 * @param {string} name
 */
function save(content, name) {
  const href = URL.createObjectURL(content);
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_MS);
}

/**
 * The server's refusal of curves that share no axis, which lists the fields that the menu now offers.
 * @param {unknown} error
 */
function inPlainWords(error) {
  const cause =
    error instanceof Refusal && /^([xy]) is needed, as (.*); allowed: /.exec(error.message);
  if (!cause) return error;
  return `These curves share no ${cause[1]} axis, as ${cause[2]}. Choose the ${cause[1]} axis, or take a curve out.`;
}

/**
 * @param {AbortSignal} signal
 * @param {object} around
 * @param {Job} [around.job] The job whose own figure this is. It keeps what the user changes.
 * @param {(drawing?: Drawing) => void} [around.drawn] Gets nothing if the figure was refused.
 */
export function figurePanel(signal, { job, drawn }) {
  if (job) restoreOptions(job);
  /** The options as they were opened or last saved. A link with options of its own saves nothing. */
  let kept = "";
  let saving = Promise.resolve();
  /** @type {Pick[]} */
  let picks = [];
  let title = "";
  /** @type {string[]} */
  let alreadySaid = [];
  const said = html("div", { class: "stack", hidden: true });
  const nextSignal = latestOnly(signal);
  const [view, options, problems] = [picture("Figure", toggle), optionControls(draw), html("div")];

  const description = () => ({ curves: picks, ...chosenOptions(picks) });

  /** @param {number} position */
  function toggle(position) {
    toggleHidden(keysOf(picks)[position]);
    draw();
  }

  /** @param {string} body */
  function keep(body) {
    if (!job || body === kept) return;
    kept = body;
    // One at a time, so that the last change is the one that stays.
    saving = saving
      .then(() => send(`/jobs/${job.id}`, { method: "PATCH", body }))
      .catch(reportIn(problems));
  }

  /** @param {Drawing} [drawing] */
  function showRemarks(drawing) {
    const fresh = (/** @type {string[]} */ texts = []) =>
      [...new Set(texts)].filter((text) => !alreadySaid.includes(text));
    fill(said, notes(fresh(drawing?.warnings), "Warnings"), notes(fresh(drawing?.notes)));
    said.hidden = !said.hasChildNodes();
  }

  async function draw() {
    const current = nextSignal();
    if (picks.length === 0) return;
    const edits = JSON.stringify({ figure_options: optionsToSave(picks) });
    kept ||= edits;
    try {
      /** @type {Drawing} */
      const drawing = await read("/figures", current, { ...description(), format: "json" });
      title = drawing.title ?? "";
      fill(problems);
      view.show(drawing);
      showRemarks(drawing);
      options.show(drawing);
      drawn?.(drawing);
      keep(edits);
    } catch (error) {
      reportIn(problems)(inPlainWords(error));
      if (!(error instanceof Refusal)) return;
      view.show();
      showRemarks();
      options.offerFrom(error);
      drawn?.();
    }
  }

  const downloads = Object.entries(FORMATS).map(([format, name]) => {
    const download = async () => {
      const body = JSON.stringify({ ...description(), format });
      const stem = title
        .replace(/[^\p{L}\p{N}]+/gu, "-")
        .replace(/^-|-$/g, "")
        .slice(0, 80);
      save(
        (await request("/figures", { method: "POST", body })).body,
        `${stem || "figure"}.${format}`,
      );
    };
    return html("button", { onclick: oneAtATime(download, reportIn(problems)) }, name);
  });
  options.element.append(
    html(
      "div",
      { class: "row", role: "group", "aria-label": "Download the figure" },
      html("b", { class: "hint caption" }, "Download the figure"),
      downloads,
    ),
  );

  return {
    element: html(
      "section",
      { class: "card figure-panel" },
      html("div", { class: "stack" }, problems, view.element, said),
      options.element,
    ),
    target: options.target,
    toggle,
    draw,
    /**
     * @param {Pick[]} chosen
     * @param {Remark[]} shown What the page says elsewhere.
     */
    show(chosen, shown) {
      picks = chosen;
      alreadySaid = shown.map(({ text }) => text);
      return draw();
    },
  };
}
