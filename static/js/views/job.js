// One job, filling in while it runs.

/** @import { Job, Result, View } from "../types.js" */

import { remember, settings, withQuery } from "../core/address.js";
import { read, send } from "../core/api.js";
import { button, div, fill, html } from "../core/dom.js";
import { followJob, hasEnded, titleOf } from "../core/jobs.js";
import { repeat } from "../core/timing.js";
import { keyOf } from "../figure/address.js";
import {
  buttonLink,
  card,
  deleteButton,
  downloads,
  page,
  resultRemarks,
  retitle,
} from "../parts/blocks.js";
import { commandBlock } from "../parts/command.js";
import { curveKeys } from "../parts/curve-picker.js";
import { curveResults } from "../parts/curve-results.js";
import { designResult } from "../parts/design-result.js";
import { jobStatus } from "../parts/job-status.js";
import { oneAtATime, reportIn } from "../parts/problems.js";
import { askForNames } from "../parts/rename.js";
import { sampleDownloads } from "../parts/sample-downloads.js";
import { isSame } from "../spec/paths.js";
import { loadKinds } from "../spec/schema.js";

const FORMATS = { CSV: ".csv", MATLAB: ".mat", NumPy: ".npz" };

const REFRESH_MS = 500;

/**
 * The job's curves, in the order that the address gives.
 * @param {Job} job
 * @param {Result} result
 */
function entriesOf(job, { curves = [] }) {
  const order = settings().getAll("curve");
  return curves
    .map((result, curve) => ({ job, result, pick: { job: job.id, curve } }))
    .sort((one, other) => order.indexOf(keyOf(one.pick)) - order.indexOf(keyOf(other.pick)));
}

/** @type {View} */
export async function jobView(signal, id) {
  const path = `/jobs/${id}`;
  const [first, kinds] = await Promise.all([read(path, signal), loadKinds(signal)]);
  /** @type {Job} */
  let job = first;
  /** @type {Result} */
  let result = {};
  const [status, problems, said] = [jobStatus(), html("div"), div("stack")];
  const report = reportIn(problems);
  const command = commandBlock("The command that gives these numbers", job.spec);
  const stop = async () => show(await send(`${path}/cancel`, { method: "POST" }));
  const cancel = button("Cancel", oneAtATime(stop, report));

  /** @param {string[]} keys */
  function reorder(keys) {
    remember({ curve: keys });
    showResult();
  }

  /** @param {Job} answer */
  async function renamed({ name, spec }) {
    job = { ...job, name, spec };
    retitle(titleOf(job));
    command.show(spec);
    await refreshResult();
  }

  const rename = (/** @type {number | undefined} */ curve) =>
    askForNames(job, renamed, curve).catch(report);
  const design = job.kind === "design" ? designResult(job, kinds, signal) : undefined;
  const curves = design
    ? undefined
    : curveResults({ job, reorder, rename: ({ pick }) => rename(pick.curve) }, signal);
  const samples = job.spec.keep_samples ? sampleDownloads() : undefined;

  /** @param {Job} next */
  function show(next) {
    // An event sent before a cancel may arrive after its answer.
    if (!hasEnded(job)) job = next;
    status.show(job);
    cancel.hidden = hasEnded(job);
  }

  function showResult() {
    samples?.show(job, result).catch(report);
    const all = result.remarks ?? [];
    fill(said, resultRemarks(all));
    return design?.show(result) ?? curves?.show(entriesOf(job, result), all);
  }

  async function refreshResult() {
    // Only a result asked for after the end is sure to be the last.
    const [isLast, before] = [hasEnded(job), result];
    result = await read(`${path}/result`, signal);
    if (!isSame(result, before)) await showResult();
    return !isLast;
  }

  show(job);
  if (!hasEnded(job)) followJob(id, show, signal).catch(report);
  repeat(REFRESH_MS, refreshResult, signal).catch(report);

  const actions = [
    cancel,
    button("Rename", () => rename(undefined)),
    curves && buttonLink("Compare", withQuery("#/compare", { curve: curveKeys(job) })),
    buttonLink("Clone", withQuery("#/new", { job: id })),
    deleteButton("jobs", id, () => "Delete this job and its result?", problems),
  ];
  return page(
    titleOf(job),
    actions,
    status.element,
    problems,
    said,
    (design ?? curves)?.element,
    downloads(`${path}/result`, FORMATS, `${id}.json`, !design),
    samples?.element,
    card("", command.element),
  );
}
