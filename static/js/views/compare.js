// Curves from any jobs on one chart, with their gains at a chosen BER.

/** @import { Curve, Job, View } from "../types.js" */

import { keyedLabel } from "../chart/marks.js";
import { remember, settings } from "../core/address.js";
import { Refusal, read } from "../core/api.js";
import { fill, html } from "../core/dom.js";
import { AXIS_NAMES, MISSING, estimate, gain } from "../core/format.js";
import { hasEnded, titleOf } from "../core/jobs.js";
import { onlyChanges, repeat } from "../core/timing.js";
import { gainsAt } from "../math/crossing.js";
import { card, link, page, table } from "../parts/blocks.js";
import { commandBlock } from "../parts/command.js";
import { labelled, textBox } from "../parts/controls.js";
import { curvePanel } from "../parts/curve-panel.js";
import { chosenCurves, curvePicker } from "../parts/curve-picker.js";
import { problemNote, reportIn } from "../parts/problems.js";

/** @typedef {{job: Job, curves: Curve[]} | null} Source Null if the job does not exist. */
/** @typedef {Curve & {key: string, job: Job}} Entry */

const REFRESH_MS = 1000;

const targetText = () => settings().get("ber") ?? "1e-3";

function target() {
  const ber = Number(targetText());
  return ber > 0 && ber <= 0.5 ? ber : undefined;
}

/**
 * @param {string} id
 * @param {AbortSignal} signal
 * @returns {Promise<Source>}
 */
async function loadSource(id, signal) {
  try {
    const job = await read(`/jobs/${id}`, signal);
    const { curves = [] } = await read(`/jobs/${id}/result`, signal);
    return { job, curves };
  } catch (error) {
    if (error instanceof Refusal) return null;
    throw error;
  }
}

/**
 * The chosen curves that have been loaded, and the keys of those that do not exist.
 * @param {Map<string, Source>} sources
 */
function resolve(sources) {
  /** @type {{entries: Entry[], lost: string[]}} */
  const found = { entries: [], lost: [] };
  for (const { key, jobId, index } of chosenCurves()) {
    const source = sources.get(jobId);
    if (source?.curves[index])
      found.entries.push({ ...source.curves[index], key, job: source.job });
    else if (source !== undefined) found.lost.push(key);
  }
  return found;
}

/**
 * @param {string} text
 * @param {string} key
 * @param {(key: string) => void} act
 */
const rowButton = (text, key, act) =>
  html("button", { class: "quiet", "data-key": `${text} ${key}`, onclick: () => act(key) }, text);

/** @type {View} */
export async function compareView(signal) {
  /** @type {Map<string, Source>} */
  const sources = new Map();
  const [gains, commands] = [html("div"), html("div", { class: "stack" })];
  const problems = html("div", { class: "stack" });
  const panel = curvePanel("snr_db", draw);
  const picker = curvePicker(() => refresh().catch(reportIn(problems)), signal);
  const targetBox = textBox(targetText(), "1e-3", (ber) => {
    remember({ ber });
    draw();
  });
  const hint = `Interpolated between points; “${MISSING}” where no two enclose it.`;
  const results = html(
    "div",
    { class: "stack", hidden: true },
    panel.element,
    card(
      "Gain",
      html("div", { class: "filters" }, labelled("At a BER of", targetBox, { hint })),
      gains,
    ),
    card("Commands", commands),
  );
  const prompt = html(
    "p",
    { class: "card empty" },
    "Tick the curves to compare. Gains are over the first that you choose.",
  );

  /** @param {Entry[]} entries */
  function gainTable(entries) {
    const ber = target();
    if (!ber) return problemNote("Give a BER above 0 and up to 0.5, such as 1e-4.");
    const rows = gainsAt(entries, panel.axis(), ber).map((found, look) => {
      const { label, job, key } = entries[look];
      return [
        html(
          "div",
          {},
          keyedLabel(look, label),
          html("div", { class: "hint" }, link(titleOf(job), `#/jobs/${job.id}`)),
        ),
        estimate(found.needed),
        look === 0 ? "reference" : gain(found.gain),
        html(
          "span",
          {},
          look > 0 && rowButton("Make reference", key, picker.putFirst),
          rowButton("Remove", key, picker.remove),
        ),
      ];
    });
    return table(
      "Gains",
      ["Curve", `${AXIS_NAMES[panel.axis()]} (dB)`, "Gain (dB)", "Change"],
      rows,
    );
  }

  // A curve's random numbers depend on its place in its job, so its command is the whole job's.
  const showCommands = onlyChanges((/** @type {[string, Job["spec"]][]} */ specs) =>
    fill(
      commands,
      specs.map(([label, spec], look) => commandBlock(keyedLabel(look, label), spec).element),
    ),
  );
  const showLost = onlyChanges((/** @type {string[]} */ keys) => {
    const note = (/** @type {string} */ key) =>
      html(
        "p",
        { class: "notice" },
        `The curve ${key} does not exist. `,
        rowButton("Remove", key, picker.remove),
      );
    fill(problems, keys.map(note));
  });

  function draw() {
    const { entries, lost } = resolve(sources);
    results.hidden = entries.length === 0;
    prompt.hidden = chosenCurves().length > 0;
    panel.show(entries, target());
    fill(gains, gainTable(entries));
    showCommands(entries.map(({ label, job }) => [label, job.spec]));
    showLost(lost);
  }

  /** The chosen jobs that are not loaded or may yet change. */
  const staleJobs = () =>
    [...new Set(chosenCurves().map(({ jobId }) => jobId))].filter((id) => {
      const source = sources.get(id);
      return source === undefined || (source !== null && !hasEnded(source.job));
    });

  async function refresh() {
    await Promise.all(staleJobs().map(async (id) => sources.set(id, await loadSource(id, signal))));
    draw();
  }

  // Polled, since a stream for each job would use up the browser's connections.
  const poll = async () => {
    if (staleJobs().length > 0) await refresh();
    return true;
  };
  draw();
  repeat(REFRESH_MS, poll, signal).catch(reportIn(problems));
  const main = html("div", { class: "stack" }, problems, prompt, results);
  return page("Compare", [], html("div", { class: "split slim" }, main, picker.element));
}
