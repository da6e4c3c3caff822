// The stored channel sets, and the form that uploads one.

/** @import { ChannelSummary, View } from "../types.js" */

import { div, html, paragraph } from "../core/dom.js";
import { count, dateTime, nameOf, plural } from "../core/format.js";
import { manualLink } from "../form/help.js";
import { card, link, page, table } from "../parts/blocks.js";
import { pagedList } from "../parts/paged-list.js";
import { uploadForm } from "../parts/upload-form.js";

/** @param {ChannelSummary} set */
const describe = ({ samples, users, frequencies, receive_antennas, antennas }) =>
  html(
    "p",
    {},
    "It would be stored as ",
    html("b", {}, `${plural(samples, "sample")} of ${receive_antennas} × ${antennas}`),
    users ? `, in drops of ${users} users` : "",
    frequencies > 1 ? `, each at ${count(frequencies)} frequencies.` : ".",
  );

/** @param {ChannelSummary[]} sets */
function render(sets) {
  const none = "No channel sets yet. Upload one, or choose a channel model in a job.";
  if (sets.length === 0) return [paragraph("empty", none)];
  const rows = sets.map((set) => [
    link(nameOf(set) || set.id, `#/channels/${set.id}`),
    dateTime(set.created_at),
    count(set.samples) + (set.users ? `, in drops of ${set.users}` : ""),
    count(set.frequencies),
    `${set.receive_antennas} × ${set.antennas}`,
  ]);
  return [table("Channel sets", ["Set", "Stored", "Samples", "Frequencies", "R × M"], rows, 2)];
}

/** @type {View} */
export async function channelsView(signal) {
  const list = pagedList({ collection: "channels", pageSize: 20, render }, signal);
  const advice = paragraph(
    "hint",
    "Tools order the axes differently. The manual has ",
    manualLink("recipes", "channels"),
    " for DeepMIMO, Sionna, QuaDRiGa and MATLAB.",
  );
  const formats = "MAT, NumPy, HDF5 or CSV";
  const form = await uploadForm({ collection: "channels", formats, describe, advice }, signal);
  const upload = card("Upload a channel set", form);
  return page("Channel sets", [], div("split aside-first", card("", list.element), upload));
}
