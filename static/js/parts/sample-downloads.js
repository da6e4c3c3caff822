// The files of each sample's outcome, for a job that keeps them.

/** @import { Job, Result } from "../types.js" */

import { withQuery } from "../core/address.js";
import { API } from "../core/api.js";
import { html } from "../core/dom.js";
import { brief } from "../core/format.js";
import { curveNames } from "../core/jobs.js";
import { card } from "./blocks.js";
import { labelled, liveSelect } from "./controls.js";

const FORMATS = { MATLAB: "mat", NumPy: "npz" };

/** @param {Job} job */
export function sampleDownloads({ id }) {
  /** @type {NonNullable<Result["curves"]>} */
  let curves = [];
  /** @type {string[]} */
  let names = [];
  const chosen = { curve: "0", point: "0" };
  /** @type {(name: "curve" | "point", titles: () => string[]) => ReturnType<typeof liveSelect>} */
  const chooser = (name, titles) =>
    liveSelect(
      () => ({ options: titles().map((title, at) => [String(at), title]), value: chosen[name] }),
      (value) => {
        chosen[name] = value;
        refresh();
      },
    );
  const curve = chooser("curve", () => names);
  const point = chooser("point", () =>
    (curves[0]?.points ?? []).map(({ x, snr_db }) =>
      x === undefined ? `${brief(snr_db)} dB` : brief(x),
    ),
  );
  const links = Object.entries(FORMATS).map(([name, extension]) => ({
    extension,
    link: html("a", { class: "button", download: true }, `Samples for ${name}`),
  }));

  function refresh() {
    curve.refresh();
    point.refresh();
    for (const { extension, link } of links)
      link.setAttribute("href", API + withQuery(`/jobs/${id}/samples.${extension}`, chosen));
  }

  const row = html(
    "div",
    { class: "row ends" },
    labelled("Samples of the curve", curve.input),
    labelled("At the point", point.input),
    links.map(({ link }) => link),
  );
  return {
    element: card("Download each sample's outcome", row),
    /** @type {(job: Job, result: Result) => Promise<void>} */
    async show(job, result) {
      [curves, names] = [result.curves ?? [], await curveNames(job)];
      refresh();
    },
  };
}
