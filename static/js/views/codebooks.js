// The stored codebooks, and the form that uploads one.

/** @import { CodebookSummary, View } from "../types.js" */

import { div, folded, html, paragraph } from "../core/dom.js";
import { dateTime, nameOf, plural } from "../core/format.js";
import { buttonLink, card, link, page, table } from "../parts/blocks.js";
import { pagedList } from "../parts/paged-list.js";
import { uploadForm } from "../parts/upload-form.js";

/** @param {CodebookSummary} codebook */
function sizeOf({ cells, stages, count, feedback_bits }) {
  if (cells) return plural(cells, "cell");
  return stages ? plural(stages, "stage") : plural(count ?? 2 ** feedback_bits, "precoder");
}

/** @param {CodebookSummary} codebook */
function describe(codebook) {
  const { dimension, columns, feedback_bits } = codebook;
  const shape = `${sizeOf(codebook)} for ${plural(dimension, "antenna")} and ${plural(columns, "layer")}`;
  return html(
    "p",
    {},
    html("b", {}, shape),
    feedback_bits > 0 && `, on ${plural(feedback_bits, "bit")}`,
  );
}

/** @type {(name: string, codebooks: CodebookSummary[], group?: string) => HTMLElement} */
function codebookTable(name, codebooks, group) {
  const rows = codebooks.map((one) => [
    link(nameOf(one).replace(group ? `${group}, ` : "", "") || one.id, `#/codebooks/${one.id}`),
    one.origin,
    dateTime(one.created_at),
    sizeOf(one).replace(/ precoders?$/, ""),
    `${one.dimension} × ${one.columns}`,
  ]);
  return table(name, ["Codebook", "Origin", "Stored", "Precoders", "Antennas × layers"], rows, 3);
}

/** @param {Set<string>} unfolded The groups that the user has opened, which stay so as the list grows. */
const renderer = (unfolded) => (/** @type {CodebookSummary[]} */ codebooks) => {
  if (codebooks.length === 0)
    return [paragraph("empty", "No codebooks yet. Design one, or upload one.")];
  // The newest of each group stays in view.
  const earlierIn = (/** @type {string} */ name) =>
    codebooks.filter(({ group }) => group === name).slice(1);
  const newest = codebooks.filter((one) => !one.group || !earlierIn(one.group).includes(one));
  const groups = newest.flatMap(({ group }) => (group && earlierIn(group).length > 0 ? group : []));
  const blocks = groups.map((group) => {
    const block = folded(
      `${group} (${plural(earlierIn(group).length, "earlier design")})`,
      codebookTable(group, earlierIn(group), group),
    );
    block.open = unfolded.has(group);
    block.ontoggle = () => unfolded[block.open ? "add" : "delete"](group);
    return block;
  });
  return [codebookTable("Codebooks", newest), blocks];
};

/** @type {View} */
export async function codebooksView(signal) {
  const render = renderer(new Set());
  const list = pagedList({ collection: "codebooks", pageSize: 100, render }, signal);
  const formats = "MAT, NumPy, HDF5, JSON, CSV or text";
  const form = await uploadForm({ collection: "codebooks", formats, describe }, signal);
  const actions = [buttonLink("Design a codebook", "#/new?kind=design")];
  const upload = card("Upload a codebook", form);
  return page("Codebooks", actions, div("split aside-first", card("", list.element), upload));
}
