// The stored channel sets, and the form that uploads one.

/** @import { ChannelSummary, View } from "../types.js" */

import { sendFile } from "../core/api.js";
import { html } from "../core/dom.js";
import { count } from "../core/format.js";
import { latestOnly } from "../core/timing.js";
import { manualLink } from "../form/help.js";
import { card, link, page, table } from "../parts/blocks.js";
import { pagedList } from "../parts/paged-list.js";
import { checkedForm } from "../parts/problems.js";
import { uploadFields } from "../parts/upload.js";

/** @param {AbortSignal} signal */
async function uploadForm(signal) {
  const fields = await uploadFields("channels", "MAT, NumPy or HDF5", signal);
  const [bar, text] = [
    html("progress", { "aria-label": "Upload" }),
    html("span", { class: "hint" }),
  ];
  const nextSignal = latestOnly(signal);
  const stop = html("button", { type: "button", class: "quiet", onclick: nextSignal }, "Stop");
  const progress = html("div", { class: "row", hidden: true }, bar, text, stop);

  /** @param {number} fraction */
  function showProgress(fraction) {
    progress.hidden = false;
    if (fraction < 1) bar.value = fraction;
    else bar.removeAttribute("value");
    text.textContent =
      fraction < 1
        ? `${Math.floor(100 * fraction)}% sent. Leaving this page stops it.`
        : "Sent. The server is reading it.";
  }

  async function upload() {
    const file = fields.file();
    if (!file) return;
    showProgress(0);
    const sent = sendFile(fields.path(), file, showProgress, nextSignal());
    location.hash = `#/channels/${(await sent.finally(() => (progress.hidden = true))).id}`;
  }

  const advice = html(
    "p",
    { class: "hint" },
    "Tools order the axes differently. The manual has ",
    manualLink("recipes", "channels"),
    " for DeepMIMO, Sionna, QuaDRiGa and MATLAB.",
  );
  return checkedForm(
    upload,
    fields.basics,
    fields.options,
    advice,
    progress,
    html("button", { class: "primary" }, "Upload"),
  );
}

/** @param {ChannelSummary[]} sets */
function render(sets) {
  if (sets.length === 0)
    return [
      html(
        "p",
        { class: "empty" },
        "No channel sets yet. Upload one, or choose a CDL model in a job.",
      ),
    ];
  const rows = sets.map(({ id, name, samples, frequencies, receive_antennas, antennas }) => [
    link(name || id, `#/channels/${id}`),
    count(samples),
    count(frequencies),
    `${receive_antennas} × ${antennas}`,
  ]);
  return [table("Channel sets", ["Set", "Samples", "Frequencies", "R × M"], rows)];
}

/** @type {View} */
export async function channelsView(signal) {
  const list = pagedList({ collection: "channels", pageSize: 20, render }, signal);
  const upload = card("Upload a channel set", await uploadForm(signal));
  return page("Channel sets", [], html("div", { class: "split" }, card("", list.element), upload));
}
