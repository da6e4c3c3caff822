// The presets, as a page of their own.

/** @import { View } from "../types.js" */

import { paragraph } from "../core/dom.js";
import { page } from "../parts/blocks.js";
import { presetGallery } from "../parts/preset-gallery.js";

/** @type {View} */
export const presetsView = async (signal) =>
  page(
    "Presets",
    [],
    paragraph("lead", "Ready-made studies. Run one as it is, or start your own from it."),
    presetGallery(signal),
  );
