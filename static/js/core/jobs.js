// Starting, naming and following jobs.

/** @import { Job, Spec } from "../types.js" */

import { API, read, send } from "./api.js";
import { nameOf, shortId } from "./format.js";
import { repeat } from "./timing.js";

export const KIND_NAMES = { ber: "Bit error rate", rate: "Rate", design: "Codebook design" };

/** @param {Job} job */
export const hasEnded = (job) => job.status !== "queued" && job.status !== "running";

/** @param {Job} job */
export const titleOf = (job) => nameOf(job) || `${KIND_NAMES[job.kind]} ${shortId(job.id)}`;

/**
 * The spec with its defaults, the server's warnings about it, and its rough cost. Nothing is stored.
 * @param {Spec} spec
 * @param {AbortSignal} signal
 * @returns {Promise<{spec: Spec, warnings: string[], cost: import("../types.js").Cost}>}
 */
export const checkSpec = (spec, signal) => read("/jobs?dry_run=true", signal, spec);

/** @type {Map<string, Promise<string[]>>} */
const knownNames = new Map();
// Another page may rename a codebook or a set that they quote.
addEventListener("hashchange", () => knownNames.clear());

/**
 * What a job's curves are called in its figure, and so everywhere.
 * @param {Job} job
 * @returns {Promise<string[]>}
 */
export function curveNames({ id, spec }) {
  const key = JSON.stringify([id, spec]);
  // A job that has just been deleted has none.
  const names = knownNames.get(key) ?? read(`/jobs/${id}/legends`).catch(() => []);
  knownNames.set(key, names);
  return names;
}

/**
 * Posts `spec`, and opens the new job.
 * @param {Spec} spec
 */
export async function startJob(spec) {
  const job = await send("/jobs", { method: "POST", body: JSON.stringify(spec) });
  location.hash = `#/jobs/${job.id}`;
}

/**
 * Passes on the job's events until the stream ends or the tab is hidden. A browser has six
 * connections to a host for all its tabs, so only a tab in view may hold one.
 * @param {string} id
 * @param {(job: Job) => void} show
 * @param {AbortSignal} signal
 * @returns {Promise<void>}
 */
function listen(id, show, signal) {
  return new Promise((resolve) => {
    const source = new EventSource(`${API}/jobs/${id}/events`);
    const close = () => {
      source.close();
      signal.removeEventListener("abort", close);
      document.removeEventListener("visibilitychange", close);
      resolve();
    };
    signal.addEventListener("abort", close);
    document.addEventListener("visibilitychange", close);
    source.onerror = close;
    source.onmessage = (event) => {
      const job = JSON.parse(event.data);
      show(job);
      if (hasEnded(job)) close();
    };
  });
}

/**
 * Calls `show` with each state of a job until it has ended.
 * @param {string} id
 * @param {(job: Job) => void} show
 * @param {AbortSignal} signal
 */
export function followJob(id, show, signal) {
  // A stream does not say why it broke. A plain request does, and waits out a restart.
  const step = async () => {
    const job = await read(`/jobs/${id}`, signal);
    show(job);
    if (hasEnded(job)) return false;
    if (!document.hidden) await listen(id, show, signal);
  };
  return repeat(1000, step, signal);
}
