// The presets, as a page of their own.

/** @import { View } from "../types.js" */

import { galleryPage } from "../parts/preset-gallery.js";

const LEAD = "Ready-made studies. Run one as it is, or start your own from it.";

/** @type {View} */
export const presetsView = async (signal) => galleryPage("Presets", [LEAD], signal);
