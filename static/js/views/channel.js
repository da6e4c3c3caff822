// One channel set.

/** @import { ChannelSet, View } from "../types.js" */

import { withQuery } from "../core/address.js";
import { read } from "../core/api.js";
import { div, html } from "../core/dom.js";
import { count, nameOf, shortId } from "../core/format.js";
import { recordFigure } from "../figure/record-figure.js";
import {
  buttonLink,
  deleteButton,
  downloads,
  factList,
  page,
  remarks,
  retitle,
} from "../parts/blocks.js";
import { givenPrecoders, precodersFor } from "../parts/given-precoders.js";
import { renameButton } from "../parts/rename.js";

const FORMATS = { MATLAB: "/export.mat", NumPy: "/export.npy" };

/** @type {View} */
export async function channelView(signal, id) {
  /** @type {ChannelSet} */
  const set = await read(`/channels/${id}`, signal);
  const [title, problems] = [() => nameOf(set) || `Channel set ${shortId(id)}`, html("div")];
  async function question() {
    const names = (await precodersFor(id, signal)).map((one) => `“${nameOf(one) || one.id}”`);
    const others = `, and the precoders that were uploaded for it: ${names.join(", ")}`;
    return `Delete “${title()}”${names.length > 0 ? others : ""}?`;
  }
  const array = set.angle_panel
    ? `one row of the ${set.angle_panel.join(" × ")} panel, averaged over its rows and polarisations`
    : "the antennas, taken as one row at half a wavelength";
  const actions = [
    buttonLink("Measure rates", withQuery("#/new", { channels: id })),
    buttonLink("Design a codebook", withQuery("#/new", { channels: id, kind: "design" })),
    renameButton("channels", set, () => retitle(title())),
    deleteButton("channels", id, question, problems),
  ];
  return page(
    title(),
    actions,
    problems,
    remarks(set),
    factList({
      Id: id,
      Samples: count(set.samples) + (set.users ? `, in drops of ${set.users} users` : ""),
      ...(set.instants && { Instants: `${count(set.instants)}, ${set.interval_ms} ms apart` }),
      Frequencies: count(set.frequencies),
      "Receive antennas": count(set.receive_antennas),
      "Transmit antennas": count(set.antennas),
    }),
    div(
      "split even",
      recordFigure(
        "Eigenvalue profile",
        { channel_set: id, y: "eigenvalues" },
        signal,
        "The mean share of a sample's power in each of its modes. It shows how many layers the channels can carry.",
      ),
      recordFigure(
        "Power against angle",
        { channel_set: id, y: "angle_power_db" },
        signal,
        `The mean gain of a beam from ${array}. It is 0 dB on independent channels.`,
      ),
    ),
    downloads(`/channels/${id}`, FORMATS),
    await givenPrecoders(id, signal),
  );
}
