// One job, filling in while it runs.

/** @import { Job, View } from "../types.js" */

import { withQuery } from "../core/address.js";
import { read, send } from "../core/api.js";
import { html } from "../core/dom.js";
import { followJob, hasEnded, titleOf } from "../core/jobs.js";
import { onlyChanges, repeat } from "../core/timing.js";
import { berResult } from "../parts/ber-result.js";
import { buttonLink, card, deleteButton, downloads, page } from "../parts/blocks.js";
import { commandBlock } from "../parts/command.js";
import { curveKeys } from "../parts/curve-picker.js";
import { designResult } from "../parts/design-result.js";
import { jobStatus } from "../parts/job-status.js";
import { oneAtATime, reportIn } from "../parts/problems.js";

const FORMATS = { CSV: ".csv", SVG: ".svg", pgfplots: ".tex", MATLAB: ".mat", NumPy: ".npz" };

const REFRESH_MS = 500;

/** @type {View} */
export async function jobView(signal, id) {
  const path = `/jobs/${id}`;
  /** @type {Job} */
  let job = await read(path, signal);
  const [status, problems] = [jobStatus(), html("div")];
  const report = reportIn(problems);
  const result = job.kind === "ber" ? berResult(job.spec) : designResult(signal);
  const stop = async () => show(await send(`${path}/cancel`, { method: "POST" }));
  const cancel = html("button", { onclick: oneAtATime(stop, report) }, "Cancel");

  /** @param {Job} next */
  function show(next) {
    // An event sent before a cancel may arrive after its answer.
    if (!hasEnded(job)) job = next;
    status.show(job);
    cancel.hidden = hasEnded(job);
  }

  const showResult = onlyChanges(result.show);
  async function refreshResult() {
    // Only a result asked for after the end is sure to be the last.
    const isLast = hasEnded(job);
    showResult(await read(`${path}/result`, signal));
    return !isLast;
  }

  show(job);
  if (!hasEnded(job)) followJob(id, show, signal).catch(report);
  repeat(REFRESH_MS, refreshResult, signal).catch(report);

  const actions = [
    cancel,
    job.kind === "ber" && buttonLink("Compare", withQuery("#/compare", { curve: curveKeys(job) })),
    buttonLink("Clone", withQuery("#/new", { job: id })),
    deleteButton("jobs", id, `Delete “${titleOf(job)}” and its result?`, problems),
  ];
  return page(
    titleOf(job),
    actions,
    status.element,
    problems,
    result.element,
    downloads(`${path}/result`, FORMATS, `${id}.json`),
    card("", commandBlock("The command that gives these numbers", job.spec).element),
  );
}
