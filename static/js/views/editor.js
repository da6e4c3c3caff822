// A new job: one spec, shown as a form, as JSON and as a command, and checked as it is typed.

/** @import { Spec, View } from "../types.js" */
/** @import { Kinds } from "../spec/schema.js" */

import { remember, settings } from "../core/address.js";
import { Refusal, read } from "../core/api.js";
import { fill, folded, html } from "../core/dom.js";
import { KIND_NAMES, checkSpec, startJob } from "../core/jobs.js";
import { latestOnly, pause } from "../core/timing.js";
import { specForm } from "../form/form.js";
import { loadListings } from "../form/listings.js";
import { runBar } from "../form/run-bar.js";
import { card, page } from "../parts/blocks.js";
import { commandBlock } from "../parts/command.js";
import { toggle } from "../parts/controls.js";
import { isAbort, oneAtATime, reportIn } from "../parts/problems.js";
import { cloneDraft } from "../spec/clone.js";
import { codebookDraft } from "../spec/codebook-draft.js";
import { blankDraft, channelDraft, givenDraft, shareSettings } from "../spec/drafts.js";
import { Editing } from "../spec/editing.js";
import { formatSpec, parseSpec } from "../spec/notation.js";
import { isSame } from "../spec/paths.js";
import { loadKinds } from "../spec/schema.js";
import { placeName } from "../spec/wording.js";

/** A longer draft, such as one with a large matrix, is not kept in the address. */
const MAX_DRAFT_LENGTH = 20_000;

/** The pause in typing after which the spec is checked. */
const TYPING_MS = 250;

/**
 * @param {Kinds} kinds
 * @param {AbortSignal} signal
 * @param {(text: string) => void} tell Takes what the user should know of the draft.
 * @returns {Promise<Spec>}
 */
async function firstDraft(kinds, signal, tell) {
  const query = settings();
  /** @type {(collection: string, name: string) => Promise<any>} */
  const get = (collection, name) =>
    read(`/${collection}/${encodeURIComponent(query.get(name) ?? "")}`, signal);
  const shared = (/** @type {Spec} */ spec) => shareSettings(spec, kinds[spec.kind]);
  if (query.has("spec")) return parseSpec(query.get("spec") ?? "");
  if (query.has("job")) {
    const job = await get("jobs", "job");
    return shared(cloneDraft(job, kinds[job.kind]));
  }
  if (query.has("preset")) return shared(await get("presets", "preset"));
  if (query.has("codebook"))
    return shared(await codebookDraft(await get("codebooks", "codebook"), kinds, signal, tell));
  if (query.has("channels"))
    return channelDraft(await get("channels", "channels"), query.get("kind"));
  if (query.has("precoders")) return givenDraft(await get("precoders", "precoders"));
  return blankDraft(query.get("kind") ?? "ber");
}

/** @type {View} */
export async function editorView(signal) {
  const [kinds, listed] = await Promise.all([loadKinds(signal), loadListings(signal)]);
  /** What was typed for each kind, so that a look at another loses nothing. */
  const drafts = new Map();
  const json = html("textarea", {
    rows: 18,
    spellcheck: "false",
    "aria-label": "Spec as JSON",
    oninput: readJson,
  });
  const [switcher, fields, jsonProblem] = [html("div"), html("div"), html("div")];
  const jsonBlock = folded("As JSON", json, jsonProblem);
  const command = commandBlock("As a curl command");
  const bar = runBar(changed);
  const nextSignal = latestOnly(signal);
  /** @type {Editing} */
  let editing;
  /** @type {ReturnType<typeof specForm>} */
  let form;

  /** @type {(spec: Spec, earlier?: Editing, notices?: Editing["notices"]) => void} */
  function edit(spec, earlier, notices = []) {
    const kind = Object.hasOwn(kinds, spec.kind) ? kinds[spec.kind] : kinds.ber;
    editing = new Editing(spec, kind, earlier);
    editing.notices.push(...notices);
    form = specForm({ editing, changed, explain: bar.explain, listed });
    fill(fields, form.element);
    fill(switcher, toggle("Kind of job", KIND_NAMES, spec.kind, switchKind));
  }

  /** @param {string} kind */
  function switchKind(kind) {
    drafts.set(editing.spec.kind, editing.spec);
    edit(drafts.get(kind) ?? blankDraft(kind));
    changed();
  }

  function showSpec() {
    form.refresh();
    bar.showNotices(editing.notices);
    json.value = formatSpec(editing.spec);
    fill(jsonProblem);
    command.show(editing.spec);
  }

  function changed() {
    showSpec();
    checkSoon();
  }

  function readJson() {
    try {
      const typed = parseSpec(json.value);
      fill(jsonProblem);
      if (isSame(typed, editing.spec)) return;
      edit(typed, editing);
      command.show(typed);
      checkSoon();
    } catch (error) {
      reportIn(jsonProblem)(error);
    }
  }

  /** @param {unknown} error */
  function showError(error) {
    if (isAbort(error)) return;
    if (!(error instanceof Refusal && error.field)) return bar.showFailure(error);
    form.showProblem(error);
    bar.showRefused(placeName(error.field, editing.kind) ?? error.field, form.focusProblem);
  }

  /** @param {AbortSignal} current */
  async function check(current) {
    try {
      const { spec, warnings, cost } = await checkSpec(editing.spec, current);
      editing.accept(spec);
      form.showProblem();
      bar.showReady(spec, warnings, cost);
    } catch (error) {
      if (!(error instanceof Refusal && editing.mend(error.field))) throw error;
      editing.reviewLabels();
      showSpec();
      keepDraft();
      await check(current);
    }
  }

  function checkSoon() {
    const current = nextSignal();
    pause(TYPING_MS, current)
      .then(() => check(current))
      .catch(showError);
  }

  function keepDraft() {
    const text = JSON.stringify(editing.spec);
    if (!signal.aborted) remember({ spec: text.length <= MAX_DRAFT_LENGTH ? text : null });
  }

  /** Not on each key, when a value is half typed; and Safari limits how often an address may change. */
  function commit() {
    const count = editing.notices.length;
    editing.reviewLabels();
    if (editing.notices.length > count) changed();
    keepDraft();
  }

  async function run() {
    // Running the last JSON that could be read would ignore what was typed since.
    if (jsonProblem.hasChildNodes()) {
      jsonBlock.open = true;
      return json.focus();
    }
    commit();
    await check(nextSignal());
    await startJob(editing.spec);
  }

  /** @type {Editing["notices"]} */
  const notices = [];
  edit(await firstDraft(kinds, signal, (text) => notices.push({ text })), undefined, notices);
  changed();
  const editor = html(
    "form",
    { class: "stack editor" },
    fields,
    card("", jsonBlock, command.element),
    bar.element,
  );
  const submit = oneAtATime(run, (error) => {
    showError(error);
    form.focusProblem();
  });
  editor.addEventListener("submit", (event) => {
    event.preventDefault();
    submit();
  });
  const view = page("New job", [switcher], editor);
  view.addEventListener("change", commit);
  view.addEventListener("click", ({ target }) => target instanceof HTMLButtonElement && commit());
  return view;
}
