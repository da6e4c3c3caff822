// One codebook.

/** @import { Codebook, View } from "../types.js" */

import { beamPatterns } from "../chart/beam-patterns.js";
import { eigenvaluesByPrecoder, trainingHistory } from "../chart/designs.js";
import { lineChart } from "../chart/line-chart.js";
import { withQuery } from "../core/address.js";
import { read } from "../core/api.js";
import { html } from "../core/dom.js";
import { brief, feedbackLink, plural, rate, shortId } from "../core/format.js";
import { buttonLink, card, deleteButton, downloads, notes, page } from "../parts/blocks.js";

const FORMATS = { MATLAB: "/export.mat", NumPy: "/export.npy", CSV: "/export.csv" };

/** @param {Codebook} codebook */
function factList({ encoder, training, coherence, ...codebook }) {
  const facts = {
    Id: codebook.id,
    Origin: codebook.origin,
    Precoders: `${codebook.precoders.length} (${plural(codebook.feedback_bits, "bit")})`,
    "N × L": `${codebook.dimension} × ${codebook.columns}`,
    "Index rule":
      encoder.eta === null
        ? "largest gain"
        : `ρ = ${feedbackLink(encoder.rho)}, η = ${brief(encoder.eta)}`,
    Coherence: coherence !== null && brief(coherence),
    Objective: training && rate(training.objective),
    "PEP bound": training && rate(training.pep_bound),
  };
  const entries = Object.entries(facts).map(
    ([term, value]) => value && html("div", {}, html("dt", {}, term), html("dd", {}, value)),
  );
  return html("dl", { class: "card facts" }, entries);
}

/** @type {View} */
export async function codebookView(signal, id) {
  /** @type {Codebook} */
  const codebook = await read(`/codebooks/${id}`, signal);
  const { training, eigenvalues, columns } = codebook;
  const [title, problems] = [codebook.name || `Codebook ${shortId(id)}`, html("div")];
  /** @type {(name: string, figure: import("../chart/plot.js").Figure) => HTMLElement} */
  const chartCard = (name, figure) => card(name, lineChart(name, figure).element);
  const actions = [
    buttonLink("Simulate", withQuery("#/new", { codebook: id })),
    deleteButton("codebooks", id, `Delete “${title}”?`, problems),
  ];
  return page(
    title,
    actions,
    problems,
    notes(codebook.notes),
    factList(codebook),
    card("Beam patterns", beamPatterns(codebook.precoders)),
    // A beam's one eigenvalue is always N.
    columns > 1 && chartCard("Eigenvalues", eigenvaluesByPrecoder(eigenvalues)),
    training && chartCard("Training history", trainingHistory(training.history)),
    downloads(`/codebooks/${id}`, FORMATS, `${id}.json`),
  );
}
