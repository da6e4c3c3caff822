// How a job is getting on.

/** @import { Job } from "../types.js" */

import { div, fill, html, paragraph, span } from "../core/dom.js";
import { dateTime, duration } from "../core/format.js";
import { KIND_NAMES, hasEnded } from "../core/jobs.js";
import { onlyChanges } from "../core/timing.js";
import { problemNote } from "./problems.js";

/** @param {Job["status"]} status */
export const statusBadge = (status) => span(`badge ${status}`, status);

/** @param {Job} job */
export function progressText({ progress, seconds_left }) {
  const left = seconds_left === null ? "" : `, about ${duration(seconds_left)} left`;
  return `${Math.floor(100 * progress)}%${left}`;
}

/** @param {string | null} waiting */
export const waitingNote = (waiting) => waiting && paragraph("notice", waiting);

export function jobStatus() {
  const [badge, facts] = [html("span", { role: "status" }), span("hint")];
  const [bar, progress] = [html("progress", { "aria-label": "Progress" }), html("span")];
  const running = div("row", bar, progress);
  const trouble = html("div", { "aria-live": "polite" });
  // A screen reader announces these, so they must not be redrawn at every event.
  const announce = onlyChanges((/** @type {Pick<Job, "status" | "waiting" | "error">} */ state) => {
    fill(badge, statusBadge(state.status));
    fill(trouble, waitingNote(state.waiting), state.error && problemNote(state.error));
  });

  /** @param {Job} job */
  function show(job) {
    announce({ status: job.status, waiting: job.waiting, error: job.error });
    const cost = `${duration(job.cpu_seconds)} of processor time`;
    facts.textContent = [KIND_NAMES[job.kind], dateTime(job.created_at), cost].join(" · ");
    running.hidden = hasEnded(job);
    bar.value = job.progress;
    progress.textContent = progressText(job);
  }

  const summary = div("row", badge, facts);
  return { element: div("stack", summary, running, trouble), show };
}
