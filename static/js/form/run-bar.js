// The bar that stays in view under the form: Run, the last check, and help on the field in use.

/** @import { Cost, Spec } from "../types.js" */
/** @import { Notice } from "../spec/editing.js" */
/** @import { Field } from "../spec/schema.js" */

import { button, div, fill, html, paragraph } from "../core/dom.js";
import { plural } from "../core/format.js";
import { remarks } from "../parts/blocks.js";
import { problemNote } from "../parts/problems.js";
import { helpOn, manualLink } from "./help.js";

/** @param {Spec} spec With its defaults. */
function sizeOf({ curves, sweep, snr_db, ebn0_db, rho }) {
  if (!curves) return plural([rho].flat().length, "codebook");
  const points = (sweep?.values ?? snr_db ?? ebn0_db).length;
  return `${plural(curves.length, "curve")} of ${plural(points, "point")}`;
}

/** @param {Cost} cost */
function costOf({ trainings, cpu_seconds: seconds, memory_mb: megabytes }) {
  const [size, unit] = seconds < 120 ? [1, "s"] : seconds < 7200 ? [60, "min"] : [3600, "h"];
  const time = `${Math.ceil(seconds / size)} ${unit} of processor time`;
  return `${trainings ? `${plural(trainings, "training")}, and ` : ""}about ${time} and ${megabytes} MB`;
}

/** @param {() => void} undone Called after the user has taken back what a notice told of. */
export function runBar(undone) {
  const status = html("div", { class: "verdict", role: "status" });
  const [warnings, failure] = [html("div"), html("div")];
  const notices = html("div", { "aria-live": "polite" });
  const help = paragraph(
    "hint help",
    "A field is explained here while it is in use. The ",
    manualLink("manual", "specs"),
    " has them all.",
  );
  const run = html("button", { class: "primary" }, "Run job");
  const messages = div("remarks", notices, warnings, failure);

  /** @param {Notice[]} list Those that the user dismisses are taken out of it. */
  function showNotices(list) {
    /** @param {Notice} notice */
    function note(notice) {
      /** @type {(text: string, act?: () => void) => HTMLElement} */
      const answer = (text, act) => {
        const onclick = () => {
          list.splice(list.indexOf(notice), 1);
          act?.();
          undone();
        };
        return button(text, onclick, { class: "quiet" });
      };
      const undo = notice.undo && answer("Put it back", notice.undo);
      return paragraph("notice plain", notice.text, undo, answer("Dismiss"));
    }
    const texts = list.map(({ text }) => text).join();
    if (notices.dataset.shown === texts) return;
    notices.dataset.shown = texts;
    fill(notices, list.map(note));
  }

  const element = div("run-bar card", messages, help, div("run", run, status));
  // It lies over the page, whose end must still be reachable.
  const makeRoom = () =>
    document.documentElement.style.setProperty("--bar", `${element.offsetHeight}px`);
  new ResizeObserver(makeRoom).observe(element);
  return {
    element,
    showNotices,
    /** @type {(field: Field, value: unknown) => void} */
    explain: (field, value) => fill(help, helpOn(field, value)),
    /** @type {(spec: Spec, texts: string[], cost: Cost) => void} */ showReady(spec, texts, cost) {
      fill(status, `Ready: ${sizeOf(spec)}`, div("hint", `It needs ${costOf(cost)}.`));
      fill(warnings, remarks({ warnings: texts }));
      fill(failure);
    },
    /** @type {(place: string, show: () => void, reason: string) => void} The place may be off screen. */
    showRefused(place, show, reason) {
      fill(status, button(`Check ${place}`, show, { class: "quiet danger" }));
      fill(warnings, html("p", { class: "reason", "aria-hidden": "true", "data-text": reason }));
      fill(failure);
    },
    /** @param {unknown} error One that is not about the spec. */
    showFailure: (error) => fill(failure, problemNote(error)),
  };
}
