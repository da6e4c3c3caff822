// The dashboard's own arithmetic, against known values. It runs in the browser, as it does in use.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setUp } from "./support/browser.js";

/** Gives a function that calls the export `name` of a dashboard module. */
async function load(t, module, name) {
  const { page, open } = await setUp(t);
  await open("/");
  const call = async ([path, exported, values]) => (await import(path))[exported](...values);
  return (...values) => page.evaluate(call, [`/static/js/${module}`, name, values]);
}

const assertNear = (found, expected) =>
  assert.ok(found !== null && Math.abs(found - expected) < 1e-9, `${found} is not ${expected}`);

test("beam gains match the array factor", async (t) => {
  const beamGains = await load(t, "math/beam-gain.js", "beamGains");
  const beamGain = async (precoder, angle, panel = { columns: precoder.length, rows: 1 }) =>
    (await beamGains(precoder, [angle], panel))[0];
  const steeredTo30 = [[[1, 0]], [[0, 1]], [[-1, 0]], [[0, -1]]];
  assertNear(await beamGain(steeredTo30, 30), 16);
  assertNear(await beamGain(steeredTo30, -30), 0);
  const half = (Math.PI / 2) * (Math.sin((10 * Math.PI) / 180) - 0.5);
  assertNear(await beamGain(steeredTo30, 10), (Math.sin(4 * half) / Math.sin(half)) ** 2);
  const identity = [
    [
      [1, 0],
      [0, 0],
    ],
    [
      [0, 0],
      [1, 0],
    ],
  ];
  assertNear(await beamGain(identity, 47), 2);

  // Steered to 30 degrees along the rows, with a tilt and a phase between the polarisations.
  const ofPanel = Array.from({ length: 16 }, (_, port) => {
    const phase = (Math.PI / 2) * ((port >> 1) % 4) + (Math.PI / 4) * (port % 2) + (port >> 3);
    return [[Math.cos(phase), Math.sin(phase)]];
  });
  assertNear(await beamGain(ofPanel, 30, { columns: 4, rows: 2 }), 2 * 8 ** 2);
  assertNear(await beamGain(ofPanel, 0, { columns: 4, rows: 2 }), 0);
});
