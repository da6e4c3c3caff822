// A searchable list of every job's curves, to tick for comparison.

/** @import { Job, Spec } from "../types.js" */

import { remember, settings } from "../core/address.js";
import { html, paragraph, span } from "../core/dom.js";
import { dateTime } from "../core/format.js";
import { curveNames, titleOf } from "../core/jobs.js";
import { card } from "./blocks.js";
import { checkbox } from "./controls.js";
import { pagedList, searchBox } from "./paged-list.js";

/**
 * The names of a job's curves in an address, as `JOB.INDEX`.
 * @param {Job} job
 * @returns {string[]}
 */
export const curveKeys = (job) =>
  job.spec.curves.map((/** @type {Spec} */ _, /** @type {number} */ at) => `${job.id}.${at}`);

/** The curves that the address names, in the order in which they were chosen. */
export const chosenCurves = () =>
  [...new Set(settings().getAll("curve"))].flatMap((key) => {
    const [, jobId, index] = /^([\w-]+)\.(\d+)$/.exec(key) ?? [];
    return jobId ? [{ key, pick: { job: jobId, curve: Number(index) } }] : [];
  });

/**
 * @param {() => void} changed Called after the choice has changed.
 * @param {AbortSignal} signal
 */
export function curvePicker(changed, signal) {
  const chosenKeys = () => chosenCurves().map(({ key }) => key);

  /** @param {string[]} keys */
  function choose(keys) {
    remember({ curve: keys });
    for (const box of list.element.querySelectorAll("input")) {
      box.checked = keys.includes(box.dataset.key ?? "");
    }
    changed();
  }

  const others = (/** @type {string} */ key) => chosenKeys().filter((other) => other !== key);

  /** @param {Job} job */
  function group(job) {
    const boxes = curveKeys(job).map((key, at) => {
      const tick = (/** @type {boolean} */ on) => choose(on ? [...others(key), key] : others(key));
      return checkbox(`Curve ${at + 1}`, chosenKeys().includes(key), tick, key);
    });
    curveNames(job).then((names) =>
      names.forEach((name, at) => boxes[at].lastChild?.replaceWith(name)),
    );
    const time = span("hint", dateTime(job.created_at));
    return html("fieldset", { class: "choices" }, html("legend", {}, titleOf(job)), time, boxes);
  }

  /** @param {Job[]} jobs */
  function render(jobs) {
    const groups = jobs.filter((job) => job.spec.curves).map(group);
    return groups.length > 0 ? groups : [paragraph("hint", "No job on this page has curves.")];
  }

  const filter = () => ({ q: settings().get("q") });
  const list = pagedList({ collection: "jobs", pageSize: 8, filter, render }, signal);
  return {
    element: card("Curves", searchBox(list), list.element),
    remove: (/** @type {string} */ key) => choose(others(key)),
    choose,
  };
}
