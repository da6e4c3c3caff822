// Curves from any jobs in one figure, with their gains.

/** @import { Entry, Job, Result, View } from "../types.js" */

import { read, unlessRefused } from "../core/api.js";
import { button, div, fill, paragraph } from "../core/dom.js";
import { hasEnded, titleOf } from "../core/jobs.js";
import { onlyChanges, repeat } from "../core/timing.js";
import { inheritLooks, keyOf } from "../figure/address.js";
import { download } from "../figure/panel.js";
import { card, numbersCard, page, resultRemarks } from "../parts/blocks.js";
import { commandBlock } from "../parts/command.js";
import { chosenCurves, curvePicker } from "../parts/curve-picker.js";
import { curveResults } from "../parts/curve-results.js";
import { oneAtATime, reportIn } from "../parts/problems.js";
import { askForNames } from "../parts/rename.js";

/** @typedef {{job: Job, result: Result} | null} Source Null if the job does not exist. */

const REFRESH_MS = 1000;

/**
 * @param {string} id
 * @param {AbortSignal} signal
 * @returns {Promise<Source>}
 */
async function loadSource(id, signal) {
  const job = await read(`/jobs/${id}`, signal);
  return { job, result: await read(`/jobs/${id}/result`, signal) };
}

/**
 * The chosen curves that have been loaded, and the keys of those that do not exist.
 * @param {Map<string, Source>} sources
 */
function resolve(sources) {
  /** @type {{entries: Entry[], lost: string[]}} */
  const found = { entries: [], lost: [] };
  for (const { key, pick } of chosenCurves()) {
    const source = sources.get(pick.job);
    const result = source?.result.curves?.[pick.curve];
    if (source && result) found.entries.push({ job: source.job, result, pick });
    else if (source !== undefined) found.lost.push(key);
  }
  return found;
}

/**
 * A job's own notes compare all its curves. The figure has others about those that it shows.
 * @param {(number | undefined)[]} chosen The positions of the curves that are shown.
 * @param {Result} result
 */
const remarksAbout = (chosen, { remarks = [], curves: all = [] }) =>
  remarks.filter(({ level, curves }) =>
    curves.length > 0
      ? curves.some((at) => chosen.includes(at))
      : level === "warning" || chosen.length === all.length,
  );

/** @type {View} */
export async function compareView(signal) {
  /** @type {Map<string, Source>} */
  const sources = new Map();
  const [commands, problems, said] = [1, 2, 3].map(() => div("stack"));
  const load = async (/** @type {string} */ id) =>
    sources.set(id, await loadSource(id, signal).catch(unlessRefused));
  const update = () => refresh().catch(reportIn(problems));
  const picker = curvePicker(update, signal);

  /** @param {Entry} entry */
  function rename({ job, pick }) {
    const renamed = () => sources.delete(job.id) && update();
    askForNames(job, renamed, pick.curve).catch(reportIn(problems));
  }

  /** A job that has ended is not polled, so its deletion shows only in a figure that is refused. */
  async function findDeleted() {
    const loaded = [...sources].flatMap(([id, source]) => (source ? [id] : []));
    await Promise.all(loaded.map(load));
    if (loaded.some((id) => !sources.get(id))) await draw();
  }

  const refused = () => findDeleted().catch(reportIn(problems));
  const curves = curveResults(
    { reorder: picker.choose, remove: picker.remove, rename, refused },
    signal,
  );
  const saveTable = () =>
    findDeleted().then(() =>
      download({ curves: resolve(sources).entries.map(({ pick }) => pick), format: "csv" }),
    );
  const numbers = numbersCard(button("CSV", oneAtATime(saveTable, reportIn(problems))), true);
  /** The curves that have been given their job's looks. */
  const dressed = new Set();
  const results = div("stack", said, curves.element, numbers, card("Commands", commands));
  const prompt = paragraph(
    "card empty",
    "Tick the curves to compare. Gains are over the first that you choose.",
  );

  // A curve's random numbers depend on its place in its job, so its command is the whole job's.
  const showCommands = onlyChanges((/** @type {[string, Job["spec"]][]} */ specs) => {
    const blocks = specs.map(([title, spec]) => commandBlock(title, spec).element);
    fill(commands, blocks);
  });
  const showLost = onlyChanges((/** @type {string[]} */ keys) => {
    const note = (/** @type {string} */ key) =>
      paragraph(
        "notice",
        `The curve ${key} does not exist. `,
        button("Remove", () => picker.remove(key), { class: "quiet" }),
      );
    fill(problems, keys.map(note));
  });

  function draw() {
    const { entries, lost } = resolve(sources);
    const jobs = [...new Set(entries.map(({ job }) => job))];
    for (const { job, pick } of entries) {
      if (!dressed.has(keyOf(pick))) inheritLooks(job, keyOf(pick));
      dressed.add(keyOf(pick));
    }
    results.hidden = entries.length === 0;
    prompt.hidden = chosenCurves().length > 0;
    const byJob = jobs.map((job) => {
      const chosen = entries.filter((entry) => entry.job === job).map(({ pick }) => pick.curve);
      return remarksAbout(chosen, sources.get(job.id)?.result ?? {});
    });
    const titled = jobs.flatMap((job, at) =>
      byJob[at].map((one) => ({ ...one, text: `${titleOf(job)}: ${one.text}` })),
    );
    fill(said, resultRemarks(jobs.length > 1 ? titled : byJob.flat()));
    showCommands(jobs.map((job) => [titleOf(job), job.spec]));
    showLost(lost);
    return curves.show(entries, byJob.flat());
  }

  /** The chosen jobs that are not loaded or may yet change. */
  const staleJobs = () =>
    [...new Set(chosenCurves().map(({ pick }) => pick.job))].filter((id) => {
      const source = sources.get(id);
      return source === undefined || (source !== null && !hasEnded(source.job));
    });

  async function refresh() {
    await Promise.all(staleJobs().map(load));
    await draw();
  }

  // Polled, since a stream for each job would use up the browser's connections.
  const poll = async () => {
    if (staleJobs().length > 0) await refresh();
  };
  draw();
  repeat(REFRESH_MS, poll, signal).catch(reportIn(problems));
  const main = div("stack", problems, prompt, results);
  return page("Compare", [], div("split slim", main, picker.element));
}
