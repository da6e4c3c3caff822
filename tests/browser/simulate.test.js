// The job that "Simulate" opens for a codebook, and what its page says of its training.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setUp } from "./support/browser.js";
import { cells, draft, field, group, link } from "./support/checks.js";
import { berSpec, channelsFrom30Degrees, designSpec } from "./support/specs.js";

async function designed(server, changes) {
  const job = await server.run(designSpec({ rho: 0.04, training_samples: 2000, ...changes }));
  return { id: (await server.api(`/jobs/${job.id}/result`)).codebooks[0].id, design: job.spec };
}

/** What the codebook's page says it was trained on, and its job as the server resolves it. */
async function simulate({ server, page, open }, id) {
  await open(`/codebooks/${id}`);
  const [trainedOn] = await page.locator("dt:text-is('Trained on') + dd").allTextContents();
  await link(page, "Simulate").click();
  await page.getByText("Ready:").waitFor();
  const { spec, warnings } = await server.api("/jobs?dry_run=true", await draft(page));
  assert.deepEqual(warnings, []);
  const baselines = spec.curves.map(({ precoding }) => precoding);
  assert.equal(baselines.pop().id, id);
  const sizes = baselines.map((one) => [one.scheme, one.rank, one.feedback_bits].join(" ").trim());
  return { spec, baselines, sizes, trainedOn };
}

const CDL = { model: "cdl-b", panel: [2, 2], receive_antennas: 2, samples: 600, seed: 3 };
const MATRIX = [
  [0.9, 0.1],
  [0.2, 0.8],
];

/** A design, its job's kind, its baselines, and the words for its channel. */
const DESIGNS = [
  [{ feedback_bits: 4 }, "ber", ["nr 4 4", "lte 1 4"], /independent Rayleigh/],
  [{ rank: 1, feedback_bits: 5, snr_db: 21.5, modulation: "16qam" }, "ber", ["nr 1 5"]],
  [
    { feedback_bits: 1, modulation: "8psk", rho: { matrix: MATRIX }, channel: { rice_k: 2 } },
    "ber",
    ["open_loop", "grassmannian 1 1"],
    /Rician fading with K = 2/,
  ],
  [{ code: "quasi_orthogonal", modulation: "qpsk", snr_db: -3.3 }, "ber", ["open_loop"]],
  [
    {
      ...{ criterion: "ber", code: "multiplexing", modulation: "qpsk", receiver: "zf" },
      ...{
        rho: { per_bit: [0.1, 0] },
        channel: { receive_antennas: 3, correlation: 0.5 },
        rank: 2,
      },
    },
    "ber",
    ["unitary 2 2"],
    /correlation 0.5, 3 receive antennas/,
  ],
  [
    { criterion: "rate", receiver: "mmse", feedback_bits: 4, channel: { receive_antennas: 2 } },
    "rate",
    ["lte 1 4"],
  ],
  [
    {
      criterion: "sgcs",
      antennas: 8,
      rank: 1,
      rho: { uplink_snr_db: 4, code: "block" },
      channel: CDL,
    },
    "rate",
    ["grassmannian 1 2"],
    /^CDL-B, 2 × 2 panel, seed 3, 2 receive antennas, the training part of 600 samples$/,
  ],
];

test("a design is simulated on its own link, against a baseline of its size", async (t) => {
  const tools = await setUp(t, { provokes: /422/ });
  for (const [changes, kind, expected, words] of DESIGNS) {
    const { id, design } = await designed(tools.server, changes);
    const { spec, baselines, sizes, trainedOn } = await simulate(tools, id);
    assert.deepEqual([spec.kind, sizes], [kind, expected]);
    assert.ok(spec.snr_db.includes(design.snr_db), `${design.snr_db} in ${spec.snr_db}`);
    const channel = { ...design.channel, ...(design.channel.part && { part: "test" }) };
    for (const curve of spec.curves) {
      assert.deepEqual(curve.channel, channel);
      for (const name of ["antennas", "rho", "modulation", "code", "receiver"])
        if (name in design) assert.deepEqual(curve[name], design[name], name);
    }
    for (const one of baselines.filter(({ scheme }) => scheme !== "open_loop"))
      assert.deepEqual([one.criterion, one.design_rho], [design.criterion, "matched"]);
    if (words) assert.match(trainedOn, words);
  }
});

test("predictive and joint designs have pages, and are simulated against eType II", async (t) => {
  const tools = await setUp(t, { provokes: /422/ });
  const channel = { model: "umi", panel: [2, 1], frequencies: 3, samples: 600 };
  const uplink = { resource_elements: 16, element_snr_db: 5 };
  for (const [fields, heading, period] of [
    [
      { scheme: "staged", predictive: true, feedback_bits: 40, rho: 0, period_ms: 5 },
      "Stages that refine the last precoder",
      5,
    ],
    [{ scheme: "joint", rho: uplink }, "Beam patterns of the cells", 10],
  ]) {
    const unlisted = { antennas: null, feedback_bits: null, snr_db: null, starts: null, channel };
    const { id } = await designed(tools.server, { ...unlisted, ...fields });
    await tools.open(`/codebooks/${id}`);
    await tools.page.getByRole("heading", { name: heading }).waitFor();
    const { spec } = await simulate(tools, id);
    assert.deepEqual(
      spec.curves.map(({ precoding, period_ms }) => [precoding.scheme, period_ms]),
      [
        ["etype2", period],
        ["codebook", period],
      ],
    );
  }
});

test("a design on a set is measured on the unseen part, or says that the set is gone", async (t) => {
  const tools = await setUp(t, { provokes: /404|422/ });
  const { server, page } = tools;
  const set = await server.api("/channels?name=<b>street</b>", channelsFrom30Degrees());
  const { id } = await designed(server, { criterion: "rate", channel: { set: set.id } });
  const { spec, trainedOn } = await simulate(tools, id);
  assert.equal(trainedOn, "<b>street</b>, the training part of 200 samples, split in blocks");
  assert.deepEqual((await draft(page)).defaults.channel, { set: set.id });
  assert.deepEqual(
    spec.curves.map(({ channel }) => channel.part),
    ["test", "test"],
  );
  assert.equal(await field(group(page, "Shared settings"), "Rank").inputValue(), "1");

  await fetch(`${server.url}/api/v1/channels/${set.id}`, { method: "DELETE" });
  assert.equal((await simulate(tools, id)).spec.curves[1].channel.set, undefined);
  await page.getByText("is not stored here").waitFor();
});

test("a refined design is simulated on its latest channel, under any name", async (t) => {
  const tools = await setUp(t, { provokes: /422/ });
  const { server } = tools;
  const link = { antennas: 4, dimension: 2, modulation: "16qam", snr_db: 17 };
  const first = await designed(server, { ...link, channel: { correlation: 0.3 } });
  const { id } = await designed(server, { ...link, channel: { rice_k: 2 }, start_from: first.id });
  const copy = await server.api("/codebooks?name=mine", await server.api(`/codebooks/${id}`));
  const { spec } = await simulate(tools, copy.id);
  const { antennas, modulation, channel } = spec.curves.at(-1);
  assert.deepEqual(
    [antennas, modulation, spec.snr_db[5], channel.rice_k, channel.correlation],
    [4, "16qam", 17, 2, 0],
  );
});

test("an uploaded, standard or packed codebook meets another of its rank", async (t) => {
  const tools = await setUp(t, { provokes: /422/ });
  const { server } = tools;
  const fixed = [
    [4, { scheme: "lte" }, "grassmannian 1 4"],
    [4, { scheme: "nr", rank: 2 }, "unitary 2 5"],
    [4, { scheme: "grassmannian", feedback_bits: 4 }, "lte 1 4"],
    [4, { scheme: "unitary", rank: 2, feedback_bits: 4 }, "lte 2 4"],
    [4, { scheme: "grassmannian", feedback_bits: 3 }, "nr 1 5"],
    [3, { scheme: "antenna_selection" }, "grassmannian 1 1"],
  ];
  const curves = fixed.map(([antennas, precoding]) => ({ antennas, precoding }));
  const job = await server.run(berSpec({ snr_db: 0, curves }));
  for (const [at, { points }] of (await server.api(`/jobs/${job.id}/result`)).curves.entries()) {
    const { spec, sizes, trainedOn } = await simulate(tools, points[0].codebook);
    assert.deepEqual([sizes, spec.curves[1].rho, trainedOn], [[fixed[at][2]], 0, undefined]);
  }

  // For BPSK, eta is the SNR over the antennas.
  const upload = await server.api("/codebooks?rho=0.1&eta=50", Buffer.from("1,1\n1,1i\n1,-1i\n"));
  const { spec, sizes } = await simulate(tools, upload.id);
  assert.deepEqual([sizes, spec.curves[1].rho, spec.snr_db[5]], [["nr 1 2"], 0.1, 20]);
});

test("a staged codebook has a page of its stages, and is measured against eType II", async (t) => {
  const context = await setUp(t, { provokes: /422/ });
  const { server, page, open } = context;
  const channel = { ...CDL, frequencies: 3, samples: 12000 };
  const job = await server.run({
    kind: "design",
    scheme: "staged",
    rho: 0,
    feedback_bits: 60,
    channel,
  });
  await open(`/jobs/${job.id}`);
  await page.getByText("Beam patterns of the first stage").waitFor();
  const [{ id }] = (await server.api(`/jobs/${job.id}/result`)).codebooks;
  await open(`/codebooks/${id}`);
  assert.deepEqual((await cells(page, "Stages")).at(-1), ["1", "5", "6", "7", "59"]);
  assert.deepEqual((await simulate(context, id)).sizes, ["etype2 1 59"]);
});
