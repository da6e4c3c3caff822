// The precoders that were made elsewhere for one channel set, and the form that uploads more.

/** @import { GivenPrecoders } from "../types.js" */

import { withQuery } from "../core/address.js";
import { API, read, send, sendFile } from "../core/api.js";
import { button, div, fill, html, paragraph, span } from "../core/dom.js";
import { dateTime, nameOf } from "../core/format.js";
import { manualLink } from "../form/help.js";
import { buttonLink, card, remarks, table } from "./blocks.js";
import { checkedForm, oneAtATime, reportIn } from "./problems.js";
import { renameButton } from "./rename.js";
import { uploadFields } from "./upload.js";

/** @type {(set: string, signal: AbortSignal) => Promise<GivenPrecoders[]>} */
export async function precodersFor(set, signal) {
  /** @type {GivenPrecoders[]} */
  const all = (await read("/precoders?limit=1000", signal)).precoders;
  return all.filter(({ channel_set }) => channel_set === set);
}

/**
 * @param {string} set
 * @param {AbortSignal} signal
 */
export async function givenPrecoders(set, signal) {
  const [list, said] = [html("div"), div("stack")];
  const [formats, prominent] = ["MAT, NumPy or HDF5", ["feedback_bits", "part"]];
  const fields = await uploadFields("channels/{id}/precoders", formats, signal, prominent);

  /** @param {GivenPrecoders} precoders */
  function row(precoders) {
    const { id, created_at, part, feedback_bits, subbands, rank } = precoders;
    const name = nameOf(precoders) || id;
    const remove = async () => {
      if (!confirm(`Delete “${name}”?`)) return;
      await send(`/precoders/${id}`, { method: "DELETE" });
      fill(said);
      await refresh();
    };
    const actions = span(
      "row",
      buttonLink("Measure", withQuery("#/new", { precoders: id })),
      renameButton("precoders", precoders, refresh, { class: "quiet" }),
      button("Remove", oneAtATime(remove, reportIn(said)), { class: "quiet" }),
    );
    return [
      name,
      dateTime(created_at),
      part,
      ...[feedback_bits, subbands, rank].map(String),
      actions,
    ];
  }

  async function refresh() {
    const rows = (await precodersFor(set, signal)).map(row);
    const headings = ["Precoders", "Stored", "Part", "Bits", "Subbands", "Rank", "Use"];
    fill(list, rows.length > 0 && table("Given precoders", headings, rows, 3));
  }

  async function upload() {
    const file = fields.file();
    if (!file) return;
    fill(said);
    const stored = await sendFile(fields.path().replace("{id}", set), file, () => {}, signal);
    fill(said, remarks(stored));
    await refresh();
  }

  const part = (/** @type {string} */ name) =>
    html("a", { href: `${API}/channels/${set}/export.npy?part=${name}`, download: true }, name);
  const advice = paragraph(
    "hint",
    ["Train your own scheme on the part ", part("train"), ", run it on the part ", part("test")],
    [", and upload a precoder for each sample. ", manualLink("More in the manual", "samples"), "."],
  );
  const submit = html("button", { class: "primary" }, "Upload precoders");
  const form = checkedForm(upload, div("pair", fields.basics), fields.options, submit);
  await refresh();
  return card("Precoders made elsewhere", advice, list, said, form);
}
