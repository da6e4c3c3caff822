// The server's figure of some curves, with its options. One request is shown and downloaded.

/** @import { Drawing, Job, Pick, Remark } from "../types.js" */

import { remember } from "../core/address.js";
import { Refusal, read, request } from "../core/api.js";
import { button, div, fill, html } from "../core/dom.js";
import { latestOnly } from "../core/timing.js";
import { remarks } from "../parts/blocks.js";
import { oneAtATime, reportIn } from "../parts/problems.js";
import { isSame } from "../spec/paths.js";
import { chosenOptions, keysOf, toggleHidden, viewOf } from "./address.js";
import { picture } from "./picture.js";
import { figureSaver } from "./saving.js";
import { inFigureWords, optionControls } from "./view-options.js";

const FORMATS = { pdf: "PDF", svg: "SVG", png: "PNG", tex: "TeX" };

/** Long enough for a browser to have started saving the file. */
const DOWNLOAD_MS = 60_000;

/**
 * Saves a figure or a table under the name that the server gives it.
 * @param {object} description
 */
export async function download(description) {
  const init = { method: "POST", body: JSON.stringify(description) };
  const { headers, body } = await request("/figures", init);
  const href = URL.createObjectURL(body);
  const [, plain, inAnyScript] =
    /"(.*)"(?:.*''(.*))?/.exec(headers.get("content-disposition") ?? "") ?? [];
  html("a", { href, download: decodeURIComponent(inAnyScript ?? plain) }).click();
  setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_MS);
}

/**
 * @param {AbortSignal} signal
 * @param {object} around
 * @param {Job} [around.job] The job whose own figure this is. It keeps what the user changes.
 * @param {(drawing?: Drawing) => void} [around.drawn] Gets nothing if the figure was refused.
 */
export function figurePanel(signal, { job, drawn }) {
  const saver = job && figureSaver(job);
  /** The view that was last drawn. @type {import("./address.js").View | undefined} */
  let drawable;
  /** @type {Pick[]} */
  let picks = [];
  /** @type {string[]} */
  let alreadySaid = [];
  const said = html("div", { class: "stack", hidden: true });
  const nextSignal = latestOnly(signal);
  const [view, options] = [picture("Figure", toggle), optionControls(draw)];
  const [problems, dropped] = [html("div"), html("div")];

  const description = () => ({ curves: picks, ...chosenOptions(picks) });

  /** @param {number} position */
  function toggle(position) {
    toggleHidden(keysOf(picks)[position]);
    draw();
  }

  /** @param {Drawing} [drawing] */
  function showRemarks(drawing) {
    const fresh = (/** @type {string[]} */ texts = []) =>
      [...new Set(texts)].filter((text) => !alreadySaid.includes(text));
    fill(said, remarks({ warnings: fresh(drawing?.warnings), notes: fresh(drawing?.notes) }));
    said.hidden = !said.hasChildNodes();
  }

  /**
   * Takes back the options that were refused, so that the figure stays. Says whether there were any.
   * @param {Refusal} error
   */
  function takeBack(error) {
    const { curve, ...present } = viewOf();
    if (drawable && !isSame({ ...drawable, curve }, viewOf())) {
      options.blame(inFigureWords(error));
      remember({ ...drawable, curve });
      return true;
    }
    // A link may hold anything.
    if (error.allowed || !present[error.field]?.length) return false;
    remember({ [error.field]: null });
    reportIn(dropped)(`${inFigureWords(error)}. It was left out.`);
    return true;
  }

  /** @returns {Promise<void>} */
  async function draw() {
    const [current, asked] = [nextSignal(), viewOf()];
    saver?.save(false);
    if (picks.length === 0) return;
    try {
      /** @type {Drawing} */
      const drawing = await read("/figures", current, { ...description(), format: "json" });
      drawable = asked;
      fill(problems);
      view.show(drawing);
      showRemarks(drawing);
      options.show(drawing);
      drawn?.(drawing);
      saver?.save(true);
    } catch (error) {
      if (!(error instanceof Refusal)) return reportIn(problems)(error);
      if (takeBack(error)) return draw();
      const { field, complaint, allowed } = error;
      const cause = complaint?.replace(/; allowed.*/s, "");
      reportIn(problems)(allowed ? `The ${field} axis ${cause}; choose one from its menu.` : error);
      if (allowed) options.offer(field, allowed);
      drawable = undefined;
      view.show();
      showRemarks();
      drawn?.();
    }
  }

  const downloads = Object.entries(FORMATS).map(([format, name]) => {
    const save = () => download({ ...description(), format });
    // Drawing again drops the curves of a job that has been deleted meanwhile.
    const failed = (/** @type {unknown} */ error) => draw().then(() => reportIn(problems)(error));
    return button(name, oneAtATime(save, failed));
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
      div("stack", problems, dropped, saver?.element, view.element, said),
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
      if (!isSame(picks, chosen)) drawable = undefined;
      picks = chosen;
      alreadySaid = shown.map(({ text }) => text);
      return draw();
    },
  };
}
