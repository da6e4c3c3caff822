// The list of jobs, or a welcome while there are none.

/** @import { Job, View } from "../types.js" */

import { settings } from "../core/address.js";
import { read } from "../core/api.js";
import { div, html, paragraph } from "../core/dom.js";
import { dateTime, duration } from "../core/format.js";
import { KIND_NAMES, titleOf } from "../core/jobs.js";
import { card, link, page, table } from "../parts/blocks.js";
import { dropdown, labelled, nameOptions } from "../parts/controls.js";
import { progressText, statusBadge, waitingNote } from "../parts/job-status.js";
import { pagedList, searchBox } from "../parts/paged-list.js";
import { galleryPage } from "../parts/preset-gallery.js";

const STATUSES = nameOptions("Any", ["queued", "running", "succeeded", "failed", "cancelled"]);

const welcome = () => [
  "Design precoder codebooks for noisy limited feedback, and measure their rates and error rates. ",
  ["Run a preset to see a first curve, or ", link("write a job of your own", "#/new"), "."],
];

/** @param {Job[]} jobs */
function render(jobs) {
  if (jobs.length === 0) return [paragraph("empty", "No job matches.")];
  const rows = jobs.map((job) => [
    link(titleOf(job), `#/jobs/${job.id}`),
    html("span", {}, statusBadge(job.status), job.status === "running" && ` ${progressText(job)}`),
    KIND_NAMES[job.kind],
    dateTime(job.created_at),
    duration(job.cpu_seconds),
  ]);
  return [
    [...new Set(jobs.map((job) => job.waiting))].map(waitingNote),
    table("Jobs", ["Job", "Status", "Kind", "Created", "Processor time"], rows, 4),
  ];
}

/** @type {View} */
export async function jobsView(signal) {
  const { jobs } = await read("/jobs?limit=1", signal);
  if (jobs.length === 0) return galleryPage("Welcome to beamlab", welcome(), signal);
  const filter = () => ({ q: settings().get("q"), status: settings().get("status") });
  const list = pagedList({ collection: "jobs", pageSize: 20, filter, render }, signal);
  const statuses = dropdown(STATUSES, filter().status ?? "", (status) => list.narrow({ status }));
  const filters = div("row filters", searchBox(list), labelled("Status", statuses));
  return page("Jobs", [], card("", filters, list.element));
}
