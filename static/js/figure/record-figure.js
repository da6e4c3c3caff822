// The server's figure of a codebook or a channel set.

import { read } from "../core/api.js";
import { html, paragraph } from "../core/dom.js";
import { card } from "../parts/blocks.js";
import { reportIn } from "../parts/problems.js";
import { picture } from "./picture.js";

/**
 * @param {string} title
 * @param {{codebook?: string, channel_set?: string, y: string, legend?: string}} subject
 * @param {AbortSignal} signal
 * @param {string} [hint]
 */
export function recordFigure(title, subject, signal, hint) {
  const [view, problems] = [picture(title), html("div")];
  const question = { legend: "none", ...subject, height: 2.3, format: "json" };
  read("/figures", signal, question).then(view.show, reportIn(problems));
  return card(title, problems, view.element, hint && paragraph("hint", hint));
}
