#!/usr/bin/env bash
# Runs every preset and prints its time, which src/study/presets/mod.rs gives. Draws each as a small
# picture for the dashboard, and at full size if the manual shows it. It needs jq. BEAMLAB_BIN names
# a binary to use instead of building one.
set -euo pipefail
cd "$(dirname "$0")/.."
[ -n "${BEAMLAB_BIN:-}" ] || cargo build --release --quiet
beamlab=${BEAMLAB_BIN:-target/release/beamlab}
result=$(mktemp)
trap 'rm "$result"' EXIT
for preset in $("$beamlab" presets | cut -d' ' -f1); do
  TIMEFORMAT="$preset: %1R s"
  time "$beamlab" run --preset "$preset" >"$result"
  "$beamlab" plot "$result" --format json --width 3 --height 1.8 --legend none --intervals false |
    jq -j .svg | sed -E 's/ (data-[a-z]+|pointer-events)="[^"]*"//g' >"static/presets/$preset.svg"
  if grep -q "images/$preset.svg" README.md docs/*.md; then
    "$beamlab" plot "$result" --width 5 --output "docs/images/$preset.svg"
  fi
done
