// The form over a spec. A control writes only its own field, so all else in the spec is kept.

/** @import { Refusal } from "../core/api.js" */
/** @import { Spec } from "../types.js" */
/** @import { Part } from "../spec/parts.js" */
/** @import { Context } from "./card.js" */

import { button, div, fill, html } from "../core/dom.js";
import { problemNote } from "../parts/problems.js";
import { splitPath, valueAt } from "../spec/paths.js";
import { LABEL } from "../spec/schema.js";
import { cardName, inFormWords } from "../spec/wording.js";
import { partCard } from "./card.js";

/** @param {Spec | undefined} curve */
function unlabelledCopy(curve) {
  const copy = { ...structuredClone(curve) };
  delete copy[LABEL];
  return copy;
}

/** @param {Context} context */
export function specForm(context) {
  const { editing, changed } = context;
  const element = div("stack");
  /** @type {ReturnType<typeof partCard>[]} */
  let cards = [];
  /** @type {ReturnType<typeof partCard> | undefined} */
  let blamed;
  let lastProblem = "";

  /** @type {(text: string, key: string, change: (curves: Spec[]) => Spec[]) => HTMLElement} */
  function listButton(text, key, change) {
    const onclick = () => {
      editing.changeCurves(change);
      build();
      changed();
    };
    return button(text, onclick, { class: key !== "add" && "quiet", "data-key": key });
  }

  /** @type {(curve: Part, at: number, all: Part[]) => ReturnType<typeof partCard>} */
  function curveRow(curve, at, all) {
    const copy = listButton("Copy", `copy-${at}`, (curves) =>
      curves.flatMap((one) => (one === curve.own ? [one, unlabelledCopy(one)] : [one])),
    );
    // The last has no successor to take the focus, so it shares a key with the one before.
    const remove = listButton("Remove", `remove-${Math.min(at, all.length - 2)}`, (curves) =>
      curves.filter((one) => one !== curve.own),
    );
    return partCard(cardName(curve.path), curve, context, all.length > 1 ? [copy, remove] : [copy]);
  }

  function build() {
    const { job, defaults, curves } = editing.parts;
    const heads = [partCard("Job", job, context)];
    if (defaults) heads.push(partCard(cardName(defaults.path), defaults, context));
    const rows = curves.map(curveRow);
    [cards, blamed, lastProblem] = [[...heads, ...rows], undefined, ""];
    refresh();
    const add = listButton("Add a curve", "add", (all) => [...all, unlabelledCopy(all.at(-1))]);
    const list = html(
      "section",
      { class: "card curves", "aria-label": "Curves" },
      rows.map((row) => row.element),
      add,
    );
    fill(element, ...heads.map((head) => head.element), defaults && list);
  }

  const refresh = () => cards.forEach((card) => card.refresh());

  /**
   * The card on which a field can be mended. What no curve sets itself is mended for them all.
   * @param {string} path
   */
  function cardFor(path) {
    const { card, rest } = splitPath(path);
    const named = cards.find(({ part }) => part.path === card) ?? cards[0];
    const isOwn =
      !named.part.shared || named.shows(rest) || valueAt(named.part.own, rest) !== undefined;
    return isOwn || !cards[1].shows(rest) ? named : cards[1];
  }

  build();
  return {
    element,
    refresh,
    /**
     * Marks the field that the server refuses; or none.
     * @param {Refusal} [refusal]
     */
    showProblem(refusal) {
      // A screen reader announces the note, so an unchanged one stays.
      const problem = refusal ? refusal.field + refusal.message : "";
      if (problem !== lastProblem) {
        blamed?.blame();
        refresh();
        blamed = refusal && cardFor(refusal.field);
        if (refusal) {
          const note = problemNote(inFormWords(refusal, editing.kind));
          blamed?.blame(splitPath(refusal.field).rest, note);
        }
      }
      lastProblem = problem;
      refresh();
    },
    focusProblem: () => blamed?.focus(),
  };
}
