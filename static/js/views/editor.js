// A new job: one spec, shown as a form, as JSON and as a command, and checked as it is typed.

/** @import { Spec, View } from "../types.js" */
/** @import { Kinds } from "../spec/schema.js" */

import { keepsake, remember, settings } from "../core/address.js";
import { Refusal, read } from "../core/api.js";
import { button, fill, folded, html, paragraph } from "../core/dom.js";
import { KIND_NAMES, checkSpec, startJob } from "../core/jobs.js";
import { latestOnly, pause } from "../core/timing.js";
import { specForm } from "../form/form.js";
import { loadListings } from "../form/listings.js";
import { runBar } from "../form/run-bar.js";
import { card, page } from "../parts/blocks.js";
import { commandBlock } from "../parts/command.js";
import { toggle } from "../parts/controls.js";
import { isAbort, oneAtATime, problemNote } from "../parts/problems.js";
import { cloneDraft } from "../spec/clone.js";
import { codebookDraft } from "../spec/codebook-draft.js";
import { blankDraft, channelDraft, givenDraft, shareSettings } from "../spec/drafts.js";
import { Editing } from "../spec/editing.js";
import { formatSpec, parseSpec } from "../spec/notation.js";
import { isSame } from "../spec/paths.js";
import { loadKinds } from "../spec/schema.js";
import { inFormWords, placeName } from "../spec/wording.js";

/** @typedef {{spec: Spec, shelves?: Spec[]}} Draft */

/** A longer draft, such as one with a large matrix, is kept in the tab alone, and not in the address. */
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
  const work = keepsake("draft");
  /** @type {Draft & {drafts: Record<string, Draft>, text: string | null} | null} */
  const earlier = work.get();
  /** What was typed for each kind, so that a look at another loses nothing. */
  const drafts = earlier?.drafts ?? {};
  /** Whether As JSON holds the user's own text, which may have comments, and whether that cannot be read. */
  let [isTyped, isBroken] = [false, false];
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

  /** @type {(draft: Draft, before?: Editing, notices?: Editing["notices"]) => void} */
  function edit({ spec, shelves = [] }, before, notices = []) {
    const kind = Object.hasOwn(kinds, spec.kind) ? kinds[spec.kind] : kinds.ber;
    editing = new Editing(spec, kind, before);
    editing.shelves = shelves;
    editing.notices.push(...notices);
    form = specForm({ editing, changed, explain: bar.explain, listed });
    fill(fields, form.element);
    fill(switcher, toggle("Kind of job", KIND_NAMES, spec.kind, switchKind));
  }

  /** @param {string} kind */
  function switchKind(kind) {
    drafts[editing.spec.kind] = { spec: editing.spec, shelves: editing.shelves };
    edit(drafts[kind] ?? { spec: blankDraft(kind) });
    changed();
  }

  function keepWork() {
    work.set({
      spec: editing.spec,
      shelves: editing.shelves,
      drafts,
      text: isTyped ? json.value : null,
    });
  }

  function showSpec() {
    form.refresh();
    bar.showNotices(editing.notices);
    isTyped &&= isBroken || isSame(parseSpec(json.value), editing.spec);
    if (!isTyped) json.value = formatSpec(editing.spec);
    command.show(editing.spec);
    keepWork();
  }

  function changed() {
    showSpec();
    checkSoon();
  }

  function readJson() {
    isTyped = true;
    try {
      const typed = parseSpec(json.value);
      isBroken = false;
      fill(jsonProblem);
      if (!isSame(typed, editing.spec)) edit({ spec: typed }, editing);
      command.show(typed);
    } catch (error) {
      isBroken = true;
      const discard = button("Replace this text with it", discardJson, { class: "quiet" });
      fill(
        jsonProblem,
        problemNote(error),
        paragraph("hint", "The form has the last spec that could be read. ", discard),
      );
    }
    keepWork();
    checkSoon();
  }

  function discardJson() {
    isTyped = isBroken = false;
    fill(jsonProblem);
    changed();
  }

  function focusJson() {
    jsonBlock.open = true;
    json.focus();
  }

  /** @param {unknown} error */
  function showError(error) {
    if (isAbort(error)) return;
    if (!(error instanceof Refusal && error.field)) return bar.showFailure(error);
    form.showProblem(error);
    bar.showRefused(
      placeName(error.field, editing.kind) ?? error.field,
      form.focusProblem,
      inFormWords(error, editing.kind),
    );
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
    if (isBroken) return bar.showRefused("the JSON", focusJson, "The JSON cannot be read.");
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
    const before = [...editing.notices];
    editing.reviewLabels();
    if (!isSame(before, editing.notices)) changed();
    keepDraft();
  }

  async function run() {
    // Running the last JSON that could be read would ignore what was typed since.
    if (isBroken) return focusJson();
    commit();
    await check(nextSignal());
    await startJob(editing.spec);
  }

  /** @type {Editing["notices"]} */
  const notices = [];
  edit(
    earlier ?? { spec: await firstDraft(kinds, signal, (text) => notices.push({ text })) },
    undefined,
    notices,
  );
  if (earlier?.text != null) {
    [json.value, jsonBlock.open] = [earlier.text, true];
    readJson();
  }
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
