#!/usr/bin/env bash
# Draws the figures of docs/paper.md.
set -euo pipefail
cd "$(dirname "$0")/.."
for figure in fig2 fig3 fig4 fig5 fig6; do
  cargo run --release --quiet -- run --preset "$figure" --output "docs/images/$figure.svg"
done
