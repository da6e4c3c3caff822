// The form that uploads a codebook or a channel set, and first shows what would be stored.

import { sendFile } from "../core/api.js";
import { button, fill, html, span } from "../core/dom.js";
import { latestOnly } from "../core/timing.js";
import { link, remarks } from "./blocks.js";
import { checkedForm, clearProblem, showAtField } from "./problems.js";
import { uploadFields } from "./upload.js";

/** A preview sends the whole file, so a larger one waits to be asked for. */
const MOST_UNASKED_BYTES = 64 << 20;

/**
 * @param {object} kind
 * @param {"codebooks" | "channels"} kind.collection
 * @param {string} kind.formats
 * @param {(record: any) => HTMLElement} kind.describe
 * @param {HTMLElement} [kind.advice]
 * @param {AbortSignal} signal
 */
export async function uploadForm({ collection, formats, describe, advice }, signal) {
  const fields = await uploadFields(collection, formats, signal);
  const [bar, text] = [html("progress", { "aria-label": "Upload" }), span("hint")];
  const nextSignal = latestOnly(signal);
  const stop = button("Stop", nextSignal, { class: "quiet" });
  const progress = html("div", { class: "row", hidden: true }, bar, text, stop);
  const groups = [fields.basics, fields.options].map((one) =>
    html("fieldset", { class: "stack" }, one),
  );
  const preview = html("div", { class: "stack", role: "status", "aria-label": "Preview" });
  /** The file and the reading that the preview is of. @type {unknown[]} */
  let previewed = [];

  /** @param {number} fraction */
  function showProgress(fraction) {
    if (fraction < 1) bar.value = fraction;
    else bar.removeAttribute("value");
    text.textContent =
      fraction < 1
        ? `${Math.floor(100 * fraction)}% sent. Leaving this page stops it.`
        : "Sent. The server is reading it.";
  }

  /** @param {File} file */
  async function showPreview(file) {
    const current = nextSignal();
    fill(preview, span("hint", "Checking how it would be read. Nothing is stored yet."));
    try {
      const record = await sendFile(fields.path({ dry_run: "true" }), file, () => {}, current);
      fill(preview, describe(record), ...remarks(record));
      clearProblem(form);
    } catch (error) {
      if (current.aborted) return;
      fill(preview);
      showAtField(form, error);
    }
  }

  function changed() {
    const [file, reading] = [fields.file(), fields.path({ name: "" })];
    if (previewed[0] === file && previewed[1] === reading) return;
    previewed = [file, reading];
    nextSignal();
    if (file && file.size <= MOST_UNASKED_BYTES) showPreview(file);
    else fill(preview, file && button("Show what it would store", () => showPreview(file)));
  }

  /** @param {boolean} isUploading The fields are locked meanwhile, since a change would come too late. */
  function showState(isUploading) {
    progress.hidden = !isUploading;
    for (const group of groups) group.disabled = isUploading;
  }

  async function upload() {
    const file = fields.file();
    if (!file) return;
    fill(preview);
    previewed = [];
    showProgress(0);
    showState(true);
    const sending = sendFile(fields.path(), file, showProgress, nextSignal());
    const record = await sending.finally(() => showState(false));
    const address = `#/${collection}/${record.id}`;
    // What was stored before keeps its name, and its page would not say why.
    if (!fields.name() || fields.name() === record.name) location.hash = address;
    else fill(preview, ...remarks(record), link("Open it, to use or rename it", address));
  }

  // Nothing that comes and goes stands above the button.
  const form = checkedForm(
    upload,
    groups[0],
    html("button", { class: "primary" }, "Upload"),
    progress,
    html("div", { class: "stack", "data-path": "" }, preview),
    groups[1],
    advice,
  );
  form.addEventListener("change", changed);
  return form;
}
