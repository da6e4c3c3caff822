// The files of each sample's outcome, for a job that keeps them.

/** @import { Job, Result } from "../types.js" */

import { withQuery } from "../core/address.js";
import { API } from "../core/api.js";
import { div, fill } from "../core/dom.js";
import { brief } from "../core/format.js";
import { curveNames } from "../core/jobs.js";
import { buttonLink, card } from "./blocks.js";
import { dropdown, labelled } from "./controls.js";

const FORMATS = { MATLAB: "mat", NumPy: "npz" };

export function sampleDownloads() {
  const chosen = { curve: "0", point: "0" };
  const row = div("row ends");

  /** @type {(job: Job, result: Result) => Promise<void>} */
  async function show(job, result) {
    /** @type {(name: keyof chosen, titles: string[]) => HTMLElement} */
    const chooser = (name, titles) => {
      const options = titles.map((title, at) => [String(at), title]);
      return dropdown(options, chosen[name], (value) => {
        chosen[name] = value;
        show(job, result);
      });
    };
    const points = (result.curves?.[0].points ?? []).map(({ x, snr_db }) =>
      x === undefined ? `${brief(snr_db)} dB` : brief(x),
    );
    const links = Object.entries(FORMATS).map(([name, extension]) => {
      const href = API + withQuery(`/jobs/${job.id}/samples.${extension}`, chosen);
      return buttonLink(`Samples for ${name}`, href, true);
    });
    const curve = labelled("Samples of the curve", chooser("curve", await curveNames(job)));
    fill(row, curve, labelled("At the point", chooser("point", points)), links);
  }
  return { element: card("Download each sample's outcome", row), show };
}
