// Every view in light and dark, wide and narrow, and by keyboard.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setUp } from "./support/browser.js";
import { assertUsable, button, field, link, marks } from "./support/checks.js";
import { berSpec, channelsFrom30Degrees, designSpec } from "./support/specs.js";

for (const [colorScheme, width] of [
  ["light", 1280],
  ["dark", 360],
]) {
  test(`every view is accessible and fits in ${colorScheme} at ${width} pixels`, async (t) => {
    const { server, page, open } = await setUp(t, {
      colorScheme,
      viewport: { width, height: 800 },
    });
    const long = "w".repeat(200);
    const ber = await server.run(
      berSpec({ name: long, target_ber: 0.01, curves: [{ label: long, antennas: 2 }] }),
    );
    const design = await server.run(designSpec());
    const set = await server.api("/channels", channelsFrom30Degrees());
    const [codebook] = (await server.api("/codebooks")).codebooks;
    for (const [path, sign] of [
      ["/jobs", "td"],
      ["/presets", ".thumbnail svg"],
      ["/new?preset=nr-vs-trained", ".verdict:not(:empty)"],
      [`/jobs/${ber.id}`, ".mark"],
      [`/jobs/${design.id}`, ".lobes"],
      [`/compare?curve=${ber.id}.0`, ".mark"],
      ["/codebooks", "summary"],
      ["/channels", "td"],
      [`/channels/${set.id}`, ".mark"],
      [`/codebooks/${codebook.id}`, ".mark"],
    ]) {
      await open(path);
      await page.locator(sign).first().waitFor();
      await page.locator("details").evaluateAll((all) => all.forEach((one) => (one.open = true)));
      await assertUsable(page);
    }
    await open(`/jobs/${ber.id}`);
    const gain = await page.getByText("reference").boundingBox();
    assert.ok(gain.x + gain.width <= width, "the gain is cut off");
    await open("/new?preset=nr-vs-trained");
    const run = await button(page, "Run job").boundingBox();
    assert.ok(run.y + run.height <= 800, "Run is out of reach");
    const background = await page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    assert.equal(Number(background.match(/\d+/)[0]) < 128, colorScheme === "dark");
  });
}

test("a job is written, run and read with the keyboard alone", async (t) => {
  const { page, open } = await setUp(t, { provokes: /422/ });
  const hasFocus = (target) => target.evaluate((element) => element === document.activeElement);
  async function tabTo(target) {
    for (let presses = 0; !(await hasFocus(target)); presses++) {
      assert.ok(presses < 40, `Tab does not reach ${target}`);
      await page.keyboard.press("Tab");
    }
  }
  await open("/");
  await tabTo(link(page, "New job"));
  await page.keyboard.press("Enter");
  await tabTo(field(page, "SNR (dB)"));
  await page.keyboard.type("0 3");
  await tabTo(field(page, "Modulation"));
  await page.keyboard.press("ArrowDown");
  assert.ok(await hasFocus(field(page, "Modulation")), "the focus survives a redraw of the form");
  await tabTo(button(page, "Run job"));
  await page.keyboard.press("Enter");

  await marks(page).nth(1).waitFor();
  await tabTo(page.getByRole("group", { name: "Figure." }));
  await page.keyboard.press("ArrowRight");
  await page.keyboard.press("ArrowRight");
  assert.match(await page.locator(".tooltip").textContent(), /4-?PAM.*SNR \(dB\): 3/);
});
