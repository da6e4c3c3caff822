// One codebook.

/** @import { Codebook, View } from "../types.js" */

import { beamPatterns } from "../chart/beam-patterns.js";
import { withQuery } from "../core/address.js";
import { read } from "../core/api.js";
import { html } from "../core/dom.js";
import { brief, feedbackLink, measure, nameOf, plural, shortId } from "../core/format.js";
import { recordFigure } from "../figure/record-figure.js";
import {
  buttonLink,
  card,
  deleteButton,
  downloads,
  factList,
  page,
  remarks,
  retitle,
} from "../parts/blocks.js";
import { renameButton } from "../parts/rename.js";
import { beamsTitle, stageTable } from "../parts/stages.js";
import { trainedOn } from "../parts/trained-on.js";

const FORMATS = {
  MATLAB: "/export.mat",
  NumPy: "/export.npy",
  CSV: "/export.csv",
};
const TABLE_FORMATS = { MATLAB: "/export.mat", NumPy: "/export.npz" };

/** @param {Codebook["encoder"]} encoder */
function indexRule({ rho, eta, criterion, receiver, snr_db }) {
  if (eta === null && !criterion) return "largest gain";
  const exponent = eta !== null && `η = ${brief(eta)}`;
  const parts = [
    `by ${criterion ?? "pep"}`,
    receiver,
    feedbackLink(rho),
    snr_db === undefined ? exponent : `${brief(snr_db)} dB`,
  ];
  return parts.filter(Boolean).join(", ");
}

/** @param {Codebook} codebook */
const factsOf = ({ encoder, training, coherence, ...codebook }) => ({
  Id: codebook.id,
  Origin: codebook.origin,
  Cells:
    codebook.joint && `${codebook.cells}, of ${plural(codebook.joint.shape.vectors, "vector")}`,
  [codebook.staged ? "Stages" : "Precoders"]:
    !codebook.joint &&
    `${codebook.stages ?? codebook.precoders.length} (${plural(codebook.feedback_bits, "bit")})`,
  Subbands: codebook.subbands !== undefined && String(codebook.subbands),
  "Antennas × layers (N × L)": `${codebook.dimension} × ${codebook.columns}`,
  "Weights of the last precoder": codebook.staged?.refining?.weights
    .map((weight) => brief(weight))
    .join(", "),
  "Index rule": !codebook.joint && indexRule(encoder),
  Coherence: coherence !== null && brief(coherence),
  Objective: training && measure(training.objective),
  "On the training samples":
    training?.training_objective != null && measure(training.training_objective),
  "PEP bound": training?.pep_bound != null && measure(training.pep_bound),
  "Trained on": trainedOn(codebook),
});

/** @type {(...table: Parameters<typeof stageTable>) => HTMLElement} */
const stages = (title, layers) => card(title, stageTable(title, layers));

/** @type {View} */
export async function codebookView(signal, id) {
  /** @type {Codebook} */
  const codebook = await read(`/codebooks/${id}`, signal);
  const { training, columns, staged } = codebook;
  const isListed = codebook.precoders.length > 0;
  const [title, problems] = [() => nameOf(codebook) || `Codebook ${shortId(id)}`, html("div")];
  const figures = [
    // A beam's one eigenvalue is always N.
    columns > 1 &&
      isListed &&
      recordFigure("Eigenvalues", { codebook: id, y: "eigenvalues", legend: "auto" }, signal),
    training &&
      training.history.length > 0 &&
      recordFigure("Training history", { codebook: id, y: "history" }, signal),
  ];
  const actions = [
    buttonLink("Simulate", withQuery("#/new", { codebook: id })),
    renameButton("codebooks", codebook, () => retitle(title())),
    deleteButton("codebooks", id, () => `Delete “${title()}”?`, problems),
  ];
  return page(
    title(),
    actions,
    problems,
    remarks(codebook),
    factList(factsOf(codebook)),
    staged && stages(staged.refining ? "Stages that start afresh" : "Stages", staged),
    staged?.refining && stages("Stages that refine the last precoder", staged.refining),
    card(beamsTitle(codebook), beamPatterns(codebook)),
    html("div", { class: figures.every(Boolean) && "split even" }, figures),
    downloads(`/codebooks/${id}`, isListed ? FORMATS : TABLE_FORMATS, `${id}.json`),
  );
}
