// The server's warnings and notes about jobs, curves and codebooks, in the form's words.

/** @import { Kinds } from "../spec/schema.js" */

import { notes } from "./blocks.js";

/** @typedef {{subject?: string, kind: string, notes?: string[], warnings?: string[]}} Subject */

/**
 * A remark that several subjects share is given once: after their names, unless it is about them all.
 * @param {Subject[]} subjects
 * @param {Kinds} kinds
 */
export function remarks(subjects, kinds) {
  const count = new Set(subjects.map(({ subject }) => subject)).size;
  /** @param {"notes" | "warnings"} sort */
  function gathered(sort) {
    /** @type {Map<string, Set<string | undefined>>} */
    const names = new Map();
    for (const { subject, kind, [sort]: texts = [] } of subjects) {
      for (const text of texts) {
        names.set(text, (names.get(text) ?? new Set()).add(subject));
      }
    }
    return [...names].map(([text, all]) =>
      [all.size < count && [...all].join("; "), text].filter(Boolean).join(": "),
    );
  }
  return [notes(gathered("warnings"), "Warnings"), notes(gathered("notes"))];
}
