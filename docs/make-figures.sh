#!/usr/bin/env bash
# Draws the manual's figures. BEAMLAB_BIN names a binary to use instead of building one.
set -euo pipefail
cd "$(dirname "$0")/.."
beamlab=(cargo run --release --quiet --)
[ -z "${BEAMLAB_BIN:-}" ] || beamlab=("$BEAMLAB_BIN")
for preset in etype2-vs-staged sum-rate long-report-uplink nr-vs-trained ber-vs-rho nr-ranks coded-uplink fig2 fig3 fig4 fig5 fig6; do
  "${beamlab[@]}" run --preset "$preset" --width 5 --output "docs/images/$preset.svg"
done
