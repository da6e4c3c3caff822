// A result's warnings and notes, as the server words them.

/** @import { Remark } from "../types.js" */

import { notes } from "./blocks.js";

/** @param {Remark[]} all */
export function remarks(all) {
  const of = (/** @type {Remark["level"]} */ wanted) =>
    all.filter(({ level }) => level === wanted).map(({ text }) => text);
  return [notes(of("warning"), "Warnings"), notes(of("note"))];
}
