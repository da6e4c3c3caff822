// The result of a design job: all its codebooks at a glance, and one of them in detail.

/** @import { Codebook, Design, Result } from "../types.js" */

import { beamPatterns } from "../chart/beam-patterns.js";
import { eigenvaluesByRho, trainingHistory } from "../chart/designs.js";
import { lineChart } from "../chart/line-chart.js";
import { remember, settings } from "../core/address.js";
import { read } from "../core/api.js";
import { fill, html } from "../core/dom.js";
import { brief, feedbackLink, rate, shortId } from "../core/format.js";
import { card, link, notesAbout, table } from "./blocks.js";
import { dropdown, labelled } from "./controls.js";
import { reportIn } from "./problems.js";

/** @param {Design} design */
const nameOf = ({ rho }) => `ρ = ${feedbackLink(rho)}`;

/** @param {Design} design */
const remarksOn = (design) => design.notes.map((text) => ({ subject: nameOf(design), text }));

/** @param {Design[]} designs */
function designTable(designs) {
  const rows = designs.map(({ id, rho, eta, objective, objective_error, pep_bound }) => [
    link(shortId(id), `#/codebooks/${id}`),
    feedbackLink(rho),
    brief(eta),
    rate(objective),
    rate(objective_error),
    rate(pep_bound),
  ]);
  return table(
    "Codebooks",
    ["Codebook", "ρ", "η", "Objective", "Standard error", "PEP bound"],
    rows,
  );
}

/** @param {AbortSignal} signal */
export function designResult(signal) {
  const eigenvalues = lineChart("Eigenvalues against the feedback error rate");
  const history = lineChart("Training history");
  const [overview, chooser] = [html("div", { class: "stack" }), html("div", { class: "row" })];
  const beams = html("div", { class: "stack" });
  const hint = html(
    "p",
    { class: "hint" },
    "The mean over a codebook's precoders; a band spans the least to the greatest.",
  );
  const detail = card(
    "One codebook",
    chooser,
    html("h3", {}, "Training history"),
    history.element,
    html("h3", {}, "Beam patterns"),
    beams,
  );
  detail.hidden = true;
  let openId = "";

  /** @param {Design} design */
  async function open({ id, history: objectives }) {
    if (id === openId) return;
    openId = id;
    history.show(trainingHistory(objectives));
    /** @type {Codebook} */
    const codebook = await read(`/codebooks/${id}`, signal);
    if (id === openId) fill(beams, beamPatterns(codebook.precoders));
  }

  /** @param {Result} result */
  function show(result) {
    const { codebooks: designs = [] } = result;
    eigenvalues.show(eigenvaluesByRho(designs));
    if (designs.length === 0) return;
    detail.hidden = false;
    fill(overview, designTable(designs), notesAbout(designs.flatMap(remarksOn)));
    const chosen = designs.find(({ id }) => id === settings().get("codebook")) ?? designs[0];
    const names = Object.fromEntries(designs.map((design) => [design.id, nameOf(design)]));
    const choose = (/** @type {string} */ codebook) => {
      remember({ codebook });
      show(result);
    };
    fill(chooser, labelled("Designed for", dropdown(names, chosen.id, choose)));
    open(chosen).catch(reportIn(beams));
  }

  const element = html(
    "div",
    { class: "stack" },
    card("Eigenvalues", eigenvalues.element, hint, overview),
    detail,
  );
  return { element, show };
}
