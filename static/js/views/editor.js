// A new job: one spec, shown as a form, as JSON and as a command.

/** @import { CodebookSummary, Spec, View } from "../types.js" */

import { remember, settings } from "../core/address.js";
import { read } from "../core/api.js";
import { fill, html } from "../core/dom.js";
import { shortId } from "../core/format.js";
import { KIND_NAMES, startJob } from "../core/jobs.js";
import { card, page } from "../parts/blocks.js";
import { commandBlock } from "../parts/command.js";
import { labelled, toggle } from "../parts/controls.js";
import { checkedForm, reportIn } from "../parts/problems.js";
import { blankDraft, cloneDraft, codebookDraft } from "../spec/drafts.js";
import { specForm } from "../spec/form.js";
import { formatSpec, parseSpec } from "../spec/notation.js";

/** A longer draft, such as one with a large matrix, is not kept in the address. */
const MAX_DRAFT_LENGTH = 20_000;

/**
 * @param {AbortSignal} signal
 * @returns {Promise<Spec>}
 */
async function firstDraft(signal) {
  const [spec, job, preset, codebook] = ["spec", "job", "preset", "codebook"].map((name) =>
    settings().get(name),
  );
  /** @type {(collection: string, id: string) => Promise<any>} */
  const get = (collection, id) => read(`/${collection}/${encodeURIComponent(id)}`, signal);
  if (spec) return parseSpec(spec);
  if (job) return cloneDraft((await get("jobs", job)).spec);
  if (preset) return get("presets", preset);
  if (codebook) return codebookDraft(await get("codebooks", codebook));
  return blankDraft(settings().get("kind"));
}

/** @param {AbortSignal} signal */
async function codebookNames(signal) {
  /** @type {{codebooks: CodebookSummary[]}} */
  const { codebooks } = await read("/codebooks?limit=1000", signal);
  return Object.fromEntries(
    codebooks.map(({ id, name }) => [id, name ? `${name} (${shortId(id)})` : id]),
  );
}

/** @type {View} */
export async function editorView(signal) {
  const [draft, codebooks] = await Promise.all([firstDraft(signal), codebookNames(signal)]);
  let spec = draft;
  /** What was typed for each kind, so that a look at the other loses nothing. */
  const drafts = new Map();
  const json = html("textarea", { rows: 22, spellcheck: "false", oninput: readJson });
  const [kinds, jsonProblem] = [html("div"), html("div")];
  const command = commandBlock("As a curl command");
  const form = specForm(codebooks, writeJson);

  function keepDraft() {
    const text = JSON.stringify(spec);
    if (!signal.aborted) remember({ spec: text.length <= MAX_DRAFT_LENGTH ? text : null });
  }

  function writeJson() {
    json.value = formatSpec(spec);
    fill(jsonProblem);
    command.show(spec);
  }

  function readJson() {
    let typed;
    try {
      typed = parseSpec(json.value);
    } catch (error) {
      return reportIn(jsonProblem)(error);
    }
    fill(jsonProblem);
    if (JSON.stringify(typed) === JSON.stringify(spec)) return;
    spec = typed;
    command.show(spec);
    showForm();
  }

  function showForm() {
    form.show(spec);
    fill(kinds, toggle("Kind of job", KIND_NAMES, spec.kind, switchKind));
  }

  /** @param {string} kind */
  function switchKind(kind) {
    drafts.set(spec.kind, spec);
    spec = drafts.get(kind) ?? blankDraft(kind);
    showForm();
    writeJson();
  }

  async function run() {
    // Running the last JSON that could be read would ignore what was typed since.
    if (jsonProblem.hasChildNodes()) return json.focus();
    await startJob(spec);
  }

  showForm();
  writeJson();
  const submit = html(
    "div",
    { class: "stack", "data-path": "" },
    html("button", { class: "primary" }, "Run job"),
  );
  const editor = checkedForm(
    run,
    html(
      "div",
      { class: "split" },
      html("div", { class: "stack" }, kinds, form.element, submit),
      card("", labelled("Spec as JSON", json), jsonProblem, command.element),
    ),
  );
  // Not on each key, since Safari limits how often an address may change.
  for (const event of ["change", "click"]) editor.addEventListener(event, keepDraft);
  return page("New job", [], editor);
}
