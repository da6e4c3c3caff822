// The banner for a server that is away, and the footer that says who works for it.

import { connection, read } from "../core/api.js";
import { byId, fill, html, paragraph, span } from "../core/dom.js";
import { plural } from "../core/format.js";
import { onlyChanges, repeat } from "../core/timing.js";
import { reportIn } from "./problems.js";

/** @typedef {{name: string, threads: number, units: number}} WorkerInfo */

const REFRESH_MS = 3000;

/** Over a broken network a request hangs rather than fails. */
const SILENCE_MS = 15_000;

/** @param {{version: string, simd: string, workers: WorkerInfo[]}} status */
function showWorkers({ version, simd, workers }) {
  const entries = workers.map(({ name, threads, units }) => {
    const work = ` ${plural(threads, "thread")}, ${plural(units, "unit")} done`;
    return html("span", {}, html("b", {}, name), work);
  });
  fill(
    byId("workers"),
    html("span", {}, entries.length > 0 ? "Workers:" : "No workers are connected."),
    entries,
    span("version", `beamlab ${version}, ${simd}`),
  );
}

/** @param {AbortSignal} signal */
export function watchServer(signal) {
  const showAway = onlyChanges((/** @type {boolean} */ isAway) => {
    const text = "The server is not answering. This page will carry on when it is back.";
    fill(byId("connection"), isAway && paragraph("notice", text));
  });
  connection.addEventListener("away", () => showAway(true));
  connection.addEventListener("present", () => showAway(false));
  const show = onlyChanges(showWorkers);
  const refresh = async () => {
    const alarm = setTimeout(() => showAway(true), SILENCE_MS);
    show(await read("/status", signal).finally(() => clearTimeout(alarm)));
  };
  repeat(REFRESH_MS, refresh, signal).catch(reportIn(byId("workers")));
}
