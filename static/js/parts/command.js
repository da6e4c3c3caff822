// The curl command that posts a spec.

/** @import { Spec } from "../types.js" */

import { API, needsToken } from "../core/api.js";
import { button, div, folded, html } from "../core/dom.js";
import { formatSpec } from "../spec/notation.js";

/**
 * One word for a POSIX shell, whatever `text` holds.
 * @param {string} text
 */
const quote = (text) => `'${text.replaceAll("'", "'\\''")}'`;

/**
 * @param {Spec} spec
 * @param {boolean} withToken
 */
function curlCommand(spec, withToken) {
  const lines = [
    `curl ${quote(new URL(`${API}/jobs`, location.href).href)}`,
    withToken && '-H "Authorization: Bearer $BEAMLAB_TOKEN"',
    `-d ${quote(formatSpec(spec))}`,
  ];
  return lines.filter(Boolean).join(" \\\n  ");
}

/**
 * A folded block that holds the command, with a button to copy it.
 * @param {Node | string} title
 * @param {Spec} [spec]
 */
export function commandBlock(title, spec) {
  const text = html("pre", { tabindex: 0, role: "group", "aria-label": "curl command" });
  const outcome = html("span", { class: "hint", role: "status" });

  async function copy() {
    try {
      await navigator.clipboard.writeText(text.textContent ?? "");
      outcome.textContent = "Copied.";
    } catch {
      // Browsers keep the clipboard from pages served over plain HTTP by another machine.
      getSelection()?.selectAllChildren(text);
      outcome.textContent = "Selected; copy it with the keyboard.";
    }
  }

  /** @param {Spec} shown */
  async function show(shown) {
    text.textContent = curlCommand(shown, await needsToken());
    outcome.textContent = "";
  }

  if (spec) show(spec);
  return { element: folded(title, text, div("row", button("Copy", copy), outcome)), show };
}
