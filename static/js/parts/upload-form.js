// The form that uploads a codebook or a channel set, and first shows what would be stored.

import { sendFile } from "../core/api.js";
import { button, fill, html, span } from "../core/dom.js";
import { latestOnly } from "../core/timing.js";
import { remarks } from "./blocks.js";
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
  function cancel() {
    nextSignal();
    progress.hidden = true;
  }
  const stop = button("Stop", cancel, { class: "quiet" });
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
      const record = await post({ dry_run: "true" }, current);
      fill(preview, record && [describe(record), ...remarks(record)]);
      clearProblem(form);
    } catch (error) {
      if (!current.aborted) showAtField(form, error);
    }
  }

  function changed() {
    cancel();
    fill(preview);
    if ((fields.file()?.size ?? 0) <= MOST_UNASKED_BYTES) return showPreview();
    fill(preview, button("Show what it would store", showPreview));
  }

  async function upload() {
    const record = await post({}, nextSignal());
    if (record) location.hash = `#/${collection}/${record.id}`;
  }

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
