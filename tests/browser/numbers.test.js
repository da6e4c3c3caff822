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

const curve = (...pairs) => ({ points: pairs.map(([snr_db, ber]) => ({ snr_db, ber })) });

test("gains are interpolated in the logarithm, and never extrapolated", async (t) => {
  const gainsAt = await load(t, "math/crossing.js", "gainsAt");
  const curves = [
    curve([0, 1e-1], [10, 1e-3], [20, 1e-200]),
    curve([8, 1e-5], [4, null], [0, 1e-1]),
    curve([3, 1e-2]),
    curve([0, 0.1], [5, 0.05], [10, 0]),
    curve([0, 1e-3], [5, 1e-4]),
    curve(),
  ];
  const found = await gainsAt(curves, "snr_db", 1e-2);
  assert.deepEqual(
    found.map(({ needed }) => needed),
    [5, 2, 3, null, null, null],
  );
  assert.deepEqual(
    found.map(({ gain }) => gain),
    [0, 3, 2, null, null, null],
  );
  assertNear((await gainsAt(curves, "snr_db", 1e-100))[0].needed, 10 + 970 / 197);
  assert.equal((await gainsAt([curve(), curves[0]], "snr_db", 1e-2))[1].gain, null);
});

test("beam gains match the array factor", async (t) => {
  const beamGain = await load(t, "math/beam-gain.js", "beamGain");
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
});

test("the log axis copes with 1e-200, one point, none, and an interval that reaches zero", async (t) => {
  const { page, open } = await setUp(t);
  await open("/");
  const draw = (...rows) =>
    page.evaluate(async (rows) => {
      const { curvePanel } = await import("/static/js/parts/curve-panel.js");
      const points = rows.map(([snr_db, ber, ber_low, warning]) => ({
        ...{ snr_db, ebn0_db: snr_db, ber, ber_low, ber_high: ber && 2 * ber, warning },
        ...{ fer: null, frames: null, bit_errors: null },
      }));
      const panel = curvePanel("snr_db");
      document.querySelector("main").replaceChildren(panel.element);
      panel.show([{ label: "deep", points, notes: ["a note"], closed_form: null }]);
    }, rows);
  const ticks = () => page.locator(".y-tick tspan").allTextContents();

  await draw([0, 0.1, 0.05], [50, 1e-100, 0, "few samples count"], [100, 1e-200, 5e-201]);
  assert.deepEqual(
    await ticks(),
    [200, 180, 160, 140, 120, 100, 80, 60, 40, 20].map((n) => `−${n}`).concat("0"),
  );
  assert.match(await page.locator(".band").getAttribute("d"), /^([ML][\d.]+ [\d.]+){6}$/);
  assert.deepEqual(await page.getByRole("listitem").allTextContents(), [
    "deep: a note",
    "deep at an SNR of 50 dB: few samples count",
  ]);
  await draw([0, 0.003, 0.002], [5, null, null]);
  assert.deepEqual(await ticks(), ["−3", "−2"]);
  assert.equal(await page.locator(".canvas .marker").count(), 1);
  await draw([0, null, null]);
  await page.getByText("No bit error rate has been measured.").waitFor();
});
