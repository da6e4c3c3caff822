// The stored codebooks, and the form that uploads one.

/** @import { Codebook, CodebookSummary, View } from "../types.js" */

import { send } from "../core/api.js";
import { fill, html } from "../core/dom.js";
import { plural } from "../core/format.js";
import { latestOnly } from "../core/timing.js";
import { buttonLink, card, link, notes, page, table } from "../parts/blocks.js";
import { pagedList } from "../parts/paged-list.js";
import { checkedForm, clearProblem, showAtField } from "../parts/problems.js";
import { uploadFields } from "../parts/upload.js";

/** @param {CodebookSummary} codebook */
const countOf = ({ count, feedback_bits }) => count ?? 2 ** feedback_bits;

/** @param {Codebook} codebook */
const previewOf = (codebook) => [
  html(
    "p",
    {},
    html(
      "b",
      {},
      `${codebook.stages ? plural(codebook.stages, "stage") : plural(countOf(codebook), "precoder")} for ${plural(codebook.dimension, "antenna")} and ${plural(codebook.columns, "layer")}`,
    ),
    `, on ${plural(codebook.feedback_bits, "bit")}`,
  ),
  notes(codebook.warnings, "Warnings"),
  notes(codebook.notes),
];

/** @param {AbortSignal} signal */
async function uploadForm(signal) {
  const fields = await uploadFields("codebooks", "MAT, NumPy, HDF5, JSON, CSV or text", signal);
  const preview = html("div", { class: "stack", role: "status", "aria-label": "Preview" });
  const nextSignal = latestOnly(signal);

  /** @type {(more: Record<string, string>, current?: AbortSignal) => Promise<Codebook>} */
  async function post(more, current) {
    // Read first, so that a file that has gone is not mistaken for a server that has.
    const body = await fields.file()?.arrayBuffer();
    return send(fields.path(more), { method: "POST", body, signal: current });
  }

  async function showPreview() {
    const current = nextSignal();
    try {
      fill(preview, fields.file() && previewOf(await post({ dry_run: "true" }, current)));
      clearProblem(form);
    } catch (error) {
      if (current.aborted) return;
      fill(preview);
      showAtField(form, error);
    }
  }

  async function save() {
    nextSignal();
    location.hash = `#/codebooks/${(await post({})).id}`;
  }

  const form = checkedForm(
    save,
    fields.basics,
    preview,
    fields.options,
    html("button", { class: "primary" }, "Save"),
  );
  form.addEventListener("change", showPreview);
  return form;
}

/** @type {(name: string, codebooks: CodebookSummary[], nameOf: (one: CodebookSummary) => string) => HTMLElement} */
function codebookTable(name, codebooks, nameOf) {
  const rows = codebooks.map((one) => [
    link(nameOf(one) || one.id, `#/codebooks/${one.id}`),
    one.origin,
    one.stages ? plural(one.stages, "stage") : String(countOf(one)),
    `${one.dimension} × ${one.columns}`,
  ]);
  return table(name, ["Codebook", "Origin", "Precoders", "N × L"], rows, 2);
}

/** @param {Set<string>} unfolded The groups that the user has opened, which stay so as the list grows. */
const renderer = (unfolded) => (/** @type {CodebookSummary[]} */ codebooks) => {
  if (codebooks.length === 0)
    return [html("p", { class: "empty" }, "No codebooks yet. Design one, or upload one.")];
  const membersOf = (/** @type {string} */ name) => codebooks.filter(({ group }) => group === name);
  const groups = [...new Set(codebooks.flatMap(({ group }) => group ?? []))].filter(
    (name) => membersOf(name).length > 1,
  );
  const single = codebooks.filter(({ group }) => !group || !groups.includes(group));
  const folded = groups.map((group) => {
    /** @type {HTMLDetailsElement} */
    const block = html(
      "details",
      { open: unfolded.has(group), ontoggle: () => unfolded[block.open ? "add" : "delete"](group) },
      html("summary", {}, `${group} (${plural(membersOf(group).length, "design")})`),
      codebookTable(group, membersOf(group), ({ name }) => name?.replace(`${group}, `, "") ?? ""),
    );
    return block;
  });
  return [
    single.length > 0 && codebookTable("Codebooks", single, ({ name }) => name ?? ""),
    folded,
  ];
};

/** @type {View} */
export async function codebooksView(signal) {
  const list = pagedList(
    { collection: "codebooks", pageSize: 100, render: renderer(new Set()) },
    signal,
  );
  return page(
    "Codebooks",
    [buttonLink("Design a codebook", "#/new?kind=design")],
    html(
      "div",
      { class: "split" },
      card("", list.element),
      card("Upload a codebook", await uploadForm(signal)),
    ),
  );
}
