// The server's figure of some curves, with its options. One request is shown and downloaded.

/** @import { Drawing, Job, Pick, Remark } from "../types.js" */

import { Refusal, read, request, send } from "../core/api.js";
import { button, div, fill, html } from "../core/dom.js";
import { latestOnly } from "../core/timing.js";
import { remarks } from "../parts/blocks.js";
import { oneAtATime, reportIn } from "../parts/problems.js";
import { chosenOptions, keysOf, optionsToSave, restoreOptions, toggleHidden } from "./address.js";
import { picture } from "./picture.js";
import { optionControls } from "./view-options.js";

const FORMATS = { pdf: "PDF", svg: "SVG", png: "PNG", tex: "TeX" };

/** Long enough for a browser to have started saving the file. */
const DOWNLOAD_MS = 60_000;

/**
 * Saves a figure under the name that the server gives it.
 * @param {object} description
 */
async function download(description) {
  const init = { method: "POST", body: JSON.stringify(description) };
  const { headers, body } = await request("/figures", init);
  const href = URL.createObjectURL(body);
  html("a", { href, download: headers.get("content-disposition")?.split('"')[1] }).click();
  setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_MS);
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
    fill(said, remarks({ warnings: fresh(drawing?.warnings), notes: fresh(drawing?.notes) }));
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
      fill(problems);
      view.show(drawing);
      showRemarks(drawing);
      options.show(drawing);
      drawn?.(drawing);
      keep(edits);
    } catch (error) {
      if (!(error instanceof Refusal)) return reportIn(problems)(error);
      const { field, complaint, allowed } = error;
      reportIn(problems)(
        allowed ? `The ${field} axis ${complaint}; choose one from its menu.` : error,
      );
      if (allowed) options.offer(field, allowed);
      view.show();
      showRemarks();
      drawn?.();
    }
  }

  const downloads = Object.entries(FORMATS).map(([format, name]) => {
    const save = () => download({ ...description(), format });
    return button(name, oneAtATime(save, reportIn(problems)));
  });
  const label = "Download the figure";
  const caption = html("b", { class: "hint caption" }, label);
  options.element.append(
    html("div", { class: "row", role: "group", "aria-label": label }, caption, downloads),
  );

  return {
    element: html(
      "section",
      { class: "card figure-panel" },
      div("stack", problems, view.element, said),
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
