// Saving the edits of a job's figure. Only what the user changed is saved, on top of what the job has
// by then, so that an older view or another tab undoes nothing.

/** @import { Job } from "../types.js" */
/** @import { View } from "./address.js" */

import { keepsake, remember } from "../core/address.js";
import { Refusal, send } from "../core/api.js";
import { fill, html } from "../core/dom.js";
import { pause } from "../core/timing.js";
import { reportIn } from "../parts/problems.js";
import { isSame } from "../spec/paths.js";
import { BY_CURVE, OF_AXIS, optionsToSave, savedView, viewOf } from "./address.js";

const RETRY_MS = 1000;

/**
 * `saved`, with the changes that lead from the view `before` to that `after`.
 * @type {(saved: View, before: View, after: View) => View}
 */
function withEdits(saved, before, after) {
  const view = { ...saved };
  const edited = Object.keys(after).filter((name) => !isSame(before[name], after[name]));
  for (const name of edited) {
    const added = after[name].filter((item) => !before[name].includes(item));
    const touched = [...added, ...before[name].filter((item) => !after[name].includes(item))];
    const isOfOtherCurve = (/** @type {string} */ item) =>
      touched.every((other) => other.split(":")[0] !== item.split(":")[0]);
    view[name] = BY_CURVE.includes(name)
      ? [...saved[name].filter(isOfOtherCurve), ...added]
      : after[name];
  }
  // What is about one quantity must not pass to another.
  for (const [axis, names] of Object.entries(OF_AXIS))
    if (!isSame(saved[axis], after[axis]) && [axis, ...names].some((name) => edited.includes(name)))
      for (const name of [axis, ...names]) view[name] = after[name];
  return view;
}

/**
 * Puts the job's saved view into the address, unless that has a view of its own.
 * @param {Job} job
 */
export function figureSaver(job) {
  const [path, element, kept] = [`/jobs/${job.id}`, html("div"), keepsake("figure")];
  const hasOwnView = Object.values(viewOf()).flat().length > 0;
  if (!hasOwnView) remember(savedView(job));
  /** The view as it was opened or last saved, and as it is now. @type {View[]} */
  let [before, wanted] = [(hasOwnView && kept.get()) || viewOf(), viewOf()];
  let [isBusy, isDrawn] = [false, false];
  kept.set(before);

  /** @param {View} view */
  async function patch(view) {
    const merged = withEdits(savedView(await send(path, {})), before, view);
    const body = JSON.stringify({ figure_options: optionsToSave(job, merged) });
    await send(path, { method: "PATCH", body, keepalive: true });
    kept.set((before = view));
  }

  /** It goes on after the user has left the page. */
  async function catchUp() {
    while (!isSame(before, wanted)) {
      const view = wanted;
      try {
        await patch(view);
      } catch (error) {
        const mayPass = !(error instanceof Refusal) || (error.status ?? 0) >= 500;
        if (mayPass) reportIn(element)("Your last change is not saved yet. This is being retried.");
        if (mayPass) await pause(RETRY_MS);
        // What cannot be drawn is explained by the figure.
        else if (isSame(view, wanted)) return isDrawn && reportIn(element)(error);
      }
    }
    fill(element);
  }

  return {
    element,
    /** @param {boolean} hasBeenDrawn Whether the address's view is known to give a figure. */
    async save(hasBeenDrawn) {
      [wanted, isDrawn] = [viewOf(), hasBeenDrawn];
      if (isBusy) return;
      isBusy = true;
      await catchUp();
      isBusy = false;
    },
  };
}
