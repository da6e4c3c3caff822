// The dialog that renames a job and its curves, or anything else that is stored.

/** @import { Children } from "../core/dom.js" */
/** @import { Job, Spec } from "../types.js" */

import { send } from "../core/api.js";
import { button, byId, div, html, paragraph } from "../core/dom.js";
import { curveNames } from "../core/jobs.js";
import { labelled, textBox } from "./controls.js";
import { checkedForm } from "./problems.js";

/**
 * @param {string} path What is renamed, under the API.
 * @param {() => object} changes
 * @param {(answer: any) => unknown} renamed
 * @param {Children} fields
 */
function showDialog(path, changes, renamed, ...fields) {
  async function save() {
    const answer = await send(path, { method: "PATCH", body: JSON.stringify(changes()) });
    dialog.close();
    await renamed(answer);
  }
  const buttons = div(
    "row",
    html("button", { class: "primary" }, "Save"),
    button("Close", () => dialog.close()),
  );
  const form = checkedForm(save, html("h2", {}, "Rename"), ...fields, buttons);
  const dialog = html("dialog", { class: "card", "aria-label": "Rename" }, form);
  dialog.onclose = () => dialog.remove();
  byId("view").append(dialog);
  dialog.showModal();
}

/**
 * The button that renames a codebook, a channel set or given precoders.
 * @param {string} collection
 * @param {{id: string, name: string | null}} stored It takes the new name.
 * @param {() => unknown} renamed
 */
export function renameButton(collection, stored, renamed, attributes = {}) {
  function ask() {
    const box = textBox(stored.name ?? "", "none");
    const take = (/** @type {typeof stored} */ { name }) =>
      Object.assign(stored, { name }) && renamed();
    const field = labelled("Name", box, {
      path: "name",
      hint: "Legends use it, in earlier jobs too.",
    });
    showDialog(`/${collection}/${stored.id}`, () => ({ name: box.value }), take, field);
    box.select();
  }
  return button("Rename", ask, attributes);
}

/**
 * @param {Job} job
 * @param {(job: Job) => unknown} renamed
 * @param {number} [first] The curve whose label takes the focus.
 */
export async function askForNames(job, renamed, first) {
  const name = textBox(job.name ?? "", "none");
  /** @type {HTMLInputElement[]} */
  const labels = (job.spec.curves ?? []).map((/** @type {Spec} */ { label }) =>
    textBox(label ?? "", "automatic"),
  );

  /** What is left alone may have been renamed in another tab. */
  function changes() {
    const typed = (/** @type {HTMLInputElement} */ box) =>
      box.value === box.defaultValue ? undefined : box.value;
    return {
      name: typed(name),
      labels: labels.some((box) => typed(box) !== undefined) ? labels.map(typed) : undefined,
    };
  }

  showDialog(
    `/jobs/${job.id}`,
    changes,
    renamed,
    labelled("Name of the job", name, { path: "name" }),
    labels.map((box, at) => labelled(`Curve ${at + 1}`, box, { path: `labels[${at}]` })),
    labels.length > 0 &&
      paragraph(
        "hint",
        "A label may hold simple maths, such as $N_t$, and a field's value, such as {rho}. An empty one is automatic.",
      ),
  );
  (labels[first ?? -1] ?? name).select();
  (labels[first ?? -1] ?? name).focus();
  const names = await curveNames(job);
  labels.forEach((box, at) => box.defaultValue || (box.placeholder = names[at]));
}
