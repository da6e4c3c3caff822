// The dialog that renames a job and its curves.

/** @import { Job, Spec } from "../types.js" */

import { send } from "../core/api.js";
import { button, byId, div, html, paragraph } from "../core/dom.js";
import { curveNames } from "../core/jobs.js";
import { labelled, textBox } from "./controls.js";
import { checkedForm } from "./problems.js";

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

  async function save() {
    const typed = labels.map((box) => (box.value === box.defaultValue ? null : box.value));
    const changed = typed.some((label) => label !== null) ? typed : undefined;
    const body = JSON.stringify({ name: name.value || null, labels: changed });
    const answer = await send(`/jobs/${job.id}`, { method: "PATCH", body });
    dialog.close();
    await renamed(answer);
  }

  const form = checkedForm(
    save,
    html("h2", {}, "Rename"),
    labelled("Name of the job", name, { path: "name" }),
    labels.map((box, at) => labelled(`Curve ${at + 1}`, box, { path: `labels[${at}]` })),
    labels.length > 0 &&
      paragraph(
        "hint",
        "A label may hold simple maths, such as $N_t$, and a field's value, such as {rho}. An empty one is automatic.",
      ),
    div(
      "row",
      html("button", { class: "primary" }, "Save"),
      button("Close", () => dialog.close()),
    ),
  );
  const dialog = html("dialog", { class: "card", "aria-label": "Rename" }, form);
  dialog.onclose = () => dialog.remove();
  byId("view").append(dialog);
  dialog.showModal();
  (labels[first ?? -1] ?? name).select();
  (labels[first ?? -1] ?? name).focus();
  const names = await curveNames(job);
  labels.forEach((box, at) => box.defaultValue || (box.placeholder = names[at]));
}
