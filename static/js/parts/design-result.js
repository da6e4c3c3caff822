// The result of a design job: all its codebooks at a glance, and the beams of one of them.

/** @import { Design, Job, Result } from "../types.js" */
/** @import { Kinds } from "../spec/schema.js" */

import { beamPatterns } from "../chart/beam-patterns.js";
import { remember, settings } from "../core/address.js";
import { div, fill } from "../core/dom.js";
import { feedbackLink, measure } from "../core/format.js";
import { figurePanel } from "../figure/panel.js";
import { card, link, table } from "./blocks.js";
import { dropdown, labelled } from "./controls.js";
import { beamsTitle } from "./stages.js";

/**
 * @param {Design[]} designs
 * @param {string} objective Its heading.
 */
function designTable(designs, objective) {
  /** @type {[string, "objective" | "objective_error" | "training_objective" | "pep_bound"][]} */
  const all = [
    [objective, "objective"],
    ["Standard error", "objective_error"],
    ["On the training samples", "training_objective"],
    ["PEP bound", "pep_bound"],
  ];
  const columns = all.filter(([, field]) => designs.some((design) => design[field] != null));
  const rows = designs.map((design) => [
    link(feedbackLink(design.rho), `#/codebooks/${design.id}`),
    ...columns.map(([, field]) => measure(design[field])),
  ]);
  return table("Codebooks", ["Codebook for", ...columns.map(([heading]) => heading)], rows);
}

/**
 * @param {Job} job
 * @param {Kinds} kinds
 * @param {AbortSignal} signal
 */
export function designResult(job, kinds, signal) {
  const panel = figurePanel(signal, { job });
  const [overview, chooser, beams] = [card(""), div("row"), div("stack")];
  const title = beamsTitle({ [job.spec.scheme]: true });
  const detail = div("stack", overview, card(title, chooser, beams));
  detail.hidden = true;
  const criteria = kinds.design.job.find(({ path }) => path === "criterion")?.choices;
  // The objective of `pep` is twice the bound, which has a column of its own.
  const criterion = criteria?.find(({ value }) => value === job.spec.criterion && value !== "pep");
  const objective = criterion?.title ?? "Objective";
  let openId = "";

  /** @param {Design[]} designs */
  function showDetail(designs) {
    detail.hidden = false;
    fill(overview, designTable(designs, objective));
    const chosen = designs.find(({ id }) => id === settings().get("codebook")) ?? designs[0];
    const names = designs.map(({ id, rho }) => [id, feedbackLink(rho)]);
    const choose = (/** @type {string} */ codebook) => {
      remember({ codebook });
      showDetail(designs);
    };
    fill(chooser, labelled("Designed for", dropdown(names, chosen.id, choose)));
    const { id, staged, joint, precoders = [] } = chosen;
    if (id !== openId)
      fill(
        beams,
        (staged || joint || precoders.length > 0) && beamPatterns({ ...chosen, precoders }),
      );
    openId = id;
  }

  return {
    element: div("stack", panel.element, detail),
    show(/** @type {Result} */ result) {
      const { codebooks = [] } = result;
      if (codebooks.length > 0) showDetail(codebooks);
      return panel.show([{ job: job.id }], result.remarks ?? []);
    },
  };
}
