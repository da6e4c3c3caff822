// The stored codebooks, and the form that uploads one.

/** @import { CodebookSummary, View } from "../types.js" */

import { withQuery } from "../core/address.js";
import { send } from "../core/api.js";
import { html } from "../core/dom.js";
import { buttonLink, card, link, page, table } from "../parts/blocks.js";
import { labelled, textBox } from "../parts/controls.js";
import { pagedList } from "../parts/paged-list.js";
import { checkedForm } from "../parts/problems.js";

const UPLOAD_OPTIONS = [
  { path: "name", label: "Name", fallback: "optional" },
  { path: "rows", label: "Rows N", fallback: "from the file", hint: "Needed for packing text" },
  { path: "variable", label: "Variable", fallback: "automatic", hint: "The array in a .mat file" },
  { path: "rho", label: "Encoder ρ", fallback: "0" },
  { path: "eta", label: "Encoder η", fallback: "none", hint: "Needed with ρ above 0" },
];

function uploadForm() {
  const file = html("input", { type: "file", required: true });
  const options = UPLOAD_OPTIONS.map((option) => ({
    ...option,
    box: textBox("", option.fallback),
  }));

  async function upload() {
    const query = Object.fromEntries(options.map(({ path, box }) => [path, box.value.trim()]));
    // Read first, so that a file that has gone is not mistaken for a server that has.
    const body = await file.files?.[0].arrayBuffer();
    const { id } = await send(withQuery("/codebooks", query), { method: "POST", body });
    location.hash = `#/codebooks/${id}`;
  }

  return checkedForm(
    upload,
    labelled("File", file, { path: "", hint: "JSON, .mat, .npy, CSV or packing text" }),
    html(
      "div",
      { class: "fields" },
      options.map((option) => labelled(option.label, option.box, option)),
    ),
    html("button", { class: "primary" }, "Upload"),
  );
}

/** @param {CodebookSummary[]} codebooks */
function render(codebooks) {
  if (codebooks.length === 0)
    return [html("p", { class: "empty" }, "No codebooks yet. Design one, or upload one.")];
  const rows = codebooks.map(({ id, name, origin, feedback_bits, dimension, columns }) => [
    link(name || id, `#/codebooks/${id}`),
    id,
    origin,
    String(2 ** feedback_bits),
    `${dimension} × ${columns}`,
  ]);
  return [table("Codebooks", ["Codebook", "Id", "Origin", "Precoders", "N × L"], rows, 3)];
}

/** @type {View} */
export async function codebooksView(signal) {
  const list = pagedList({ collection: "codebooks", pageSize: 20, render }, signal);
  return page(
    "Codebooks",
    [buttonLink("Design a codebook", "#/new?kind=design")],
    html(
      "div",
      { class: "split" },
      card("", list.element),
      card("Upload a codebook", uploadForm()),
    ),
  );
}
