#!/usr/bin/env bash
# Checks that an aarch64 build, under emulation, writes the same CSV as this machine's build.
#
# On Debian it needs:
#   apt-get install gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user
#   rustup target add aarch64-unknown-linux-gnu
#
# BEAMLAB_BIN and BEAMLAB_AARCH64_BIN name existing binaries; otherwise they are built.
set -euo pipefail

root=$(dirname "$0")/..
target=aarch64-unknown-linux-gnu
builds=${CARGO_TARGET_DIR:-$root/target}
build() { cargo build --release --locked --manifest-path "$root/Cargo.toml" "$@"; }

[ -n "${BEAMLAB_BIN:-}" ] || build
[ -n "${BEAMLAB_AARCH64_BIN:-}" ] ||
  CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc build --target "$target"
native=${BEAMLAB_BIN:-$builds/release/beamlab}
emulated=(qemu-aarch64 -L /usr/aarch64-linux-gnu "${BEAMLAB_AARCH64_BIN:-$builds/$target/release/beamlab}")

status=0
for spec in "$root"/benches/portable/*.json; do
  expected=$("$native" run "$spec" --format csv 2>/dev/null)
  for simd in neon scalar; do
    found=$(BEAMLAB_SIMD=$simd "${emulated[@]}" run "$spec" --format csv 2>/dev/null)
    if diff <(echo "$expected") <(echo "$found"); then
      echo "$(basename "$spec"), $simd: the same $(wc -l <<<"$found") lines"
    else
      status=1
    fi
  done
done
exit $status
