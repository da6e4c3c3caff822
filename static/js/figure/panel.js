// The server's figure of some curves, with its options. One request is shown and downloaded.

/** @import { Drawing, Pick, Remarked } from "../types.js" */

import { remember, settings } from "../core/address.js";
import { Refusal, read, request } from "../core/api.js";
import { fill, html } from "../core/dom.js";
import { latestOnly } from "../core/timing.js";
import { notes } from "../parts/blocks.js";
import { oneAtATime, reportIn } from "../parts/problems.js";
import { picture } from "./picture.js";
import { chosenOptions, optionControls } from "./view-options.js";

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
 * A curve's name in an address.
 * @param {Pick} pick
 */
export const keyOf = ({ job, curve }) => `${job}.${curve}`;

/**
 * @param {AbortSignal} signal
 * @param {(drawing: Drawing) => void} [drawn]
 */
export function figurePanel(signal, drawn) {
  /** @type {Pick[]} */
  let picks = [];
  let title = "";
  /** @type {string[]} */
  let alreadySaid = [];
  const said = html("div", { class: "stack", hidden: true });
  const nextSignal = latestOnly(signal);
  const [view, options, problems] = [picture(toggle), optionControls(draw), html("div")];

  /** A curve stays hidden when it moves. A design's series have only their positions. */
  const isDesign = () => picks[0]?.curve === undefined;

  function description() {
    const hidden = settings().getAll("hide");
    const hide = isDesign()
      ? hidden
      : picks.flatMap((pick, at) => (hidden.includes(keyOf(pick)) ? [at] : []));
    return { curves: picks, ...chosenOptions(), hide: hide.join() || undefined };
  }

  /** @param {number} position */
  function toggle(position) {
    const [key, hidden] = [
      isDesign() ? String(position) : keyOf(picks[position]),
      settings().getAll("hide"),
    ];
    remember({
      hide: hidden.includes(key) ? hidden.filter((one) => one !== key) : [...hidden, key],
    });
    draw();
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
    try {
      /** @type {Drawing} */
      const drawing = await read("/figures", current, { ...description(), format: "json" });
      title = drawing.title ?? "";
      fill(problems);
      view.show(drawing);
      showRemarks(drawing);
      options.show(drawing);
      drawn?.(drawing);
    } catch (error) {
      reportIn(problems)(error);
      if (!(error instanceof Refusal)) return;
      view.show();
      showRemarks();
      options.offerFrom(error);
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
    /**
     * @param {Pick[]} chosen
     * @param {Remarked[]} shown What the page gives the notes and warnings of elsewhere.
     */
    show(chosen, shown) {
      picks = chosen;
      alreadySaid = shown.flatMap((one) => [...(one.notes ?? []), ...(one.warnings ?? [])]);
      return draw();
    },
  };
}
