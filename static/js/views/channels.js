// The stored channel sets, and the form that uploads one.

/** @import { ChannelSet, ChannelSummary, View } from "../types.js" */

import { sendFile } from "../core/api.js";
import { fill, html } from "../core/dom.js";
import { count, plural } from "../core/format.js";
import { latestOnly } from "../core/timing.js";
import { manualLink } from "../form/help.js";
import { card, link, notes, page, table } from "../parts/blocks.js";
import { pagedList } from "../parts/paged-list.js";
import { checkedForm, clearProblem, showAtField } from "../parts/problems.js";
import { uploadFields } from "../parts/upload.js";

/** A preview sends the whole file, so a larger one waits to be asked for. */
const MOST_UNASKED_BYTES = 64 << 20;

/** @param {ChannelSet} set */
const previewOf = ({ samples, frequencies, receive_antennas, antennas, ...set }) => [
  html(
    "p",
    {},
    "It would be stored as ",
    html("b", {}, `${plural(samples, "sample")} of ${receive_antennas} × ${antennas}`),
    frequencies > 1 ? `, each at ${count(frequencies)} frequencies.` : ".",
  ),
  notes(set.warnings, "Warnings"),
  notes(set.notes),
];

/** @param {AbortSignal} signal */
async function uploadForm(signal) {
  const fields = await uploadFields("channels", "MAT, NumPy, HDF5 or CSV", signal);
  const [bar, text] = [
    html("progress", { "aria-label": "Upload" }),
    html("span", { class: "hint" }),
  ];
  const nextSignal = latestOnly(signal);
  function cancel() {
    nextSignal();
    progress.hidden = true;
  }
  const stop = html("button", { type: "button", class: "quiet", onclick: cancel }, "Stop");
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

  const preview = html("div", { class: "stack", role: "status", "aria-label": "Preview" });

  /**
   * @param {Record<string, string>} more
   * @param {AbortSignal} current
   * @returns {Promise<ChannelSet | undefined>}
   */
  async function post(more, current) {
    const file = fields.file();
    if (!file) return;
    showProgress(0);
    return sendFile(fields.path(more), file, showProgress, current).finally(() => {
      // A newer request may be under way by now.
      if (!current.aborted) progress.hidden = true;
    });
  }

  async function showPreview() {
    const current = nextSignal();
    try {
      const set = await post({ dry_run: "true" }, current);
      fill(preview, set && previewOf(set));
      clearProblem(form);
    } catch (error) {
      if (!current.aborted) showAtField(form, error);
    }
  }

  function changed() {
    cancel();
    fill(preview);
    if ((fields.file()?.size ?? 0) <= MOST_UNASKED_BYTES) return showPreview();
    fill(
      preview,
      html("button", { type: "button", onclick: showPreview }, "Show what it would store"),
    );
  }

  async function upload() {
    const set = await post({}, nextSignal());
    if (set) location.hash = `#/channels/${set.id}`;
  }

  const advice = html(
    "p",
    { class: "hint" },
    "Tools order the axes differently. The manual has ",
    manualLink("recipes", "channels"),
    " for DeepMIMO, Sionna, QuaDRiGa and MATLAB.",
  );
  const form = checkedForm(
    upload,
    fields.basics,
    preview,
    fields.options,
    advice,
    progress,
    html("button", { class: "primary" }, "Upload"),
  );
  form.addEventListener("change", changed);
  return form;
}

/** @param {ChannelSummary[]} sets */
function render(sets) {
  if (sets.length === 0)
    return [
      html(
        "p",
        { class: "empty" },
        "No channel sets yet. Upload one, or choose a channel model in a job.",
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
