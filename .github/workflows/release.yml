# A tag such as v0.3.0 builds and tests a wheel and a binary for each platform, and drafts a release.
# Publishing to PyPI needs a trusted publisher there, and the repository variable PUBLISH_TO_PYPI=true.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  source:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v6
      - name: Check that the tag is the version
        if: github.ref_type == 'tag'
        run: grep -Fx "version = \"${GITHUB_REF_NAME#v}\"" Cargo.toml
      - uses: PyO3/maturin-action@v1
        with:
          command: sdist
          args: --out dist
          rust-toolchain: stable
      - uses: actions/upload-artifact@v6
        with:
          name: source
          path: |
            dist/*.tar.gz
            matlab/beamlab_run.m

  platform:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: ubuntu-24.04, target: x86_64-unknown-linux-gnu }
          - { runner: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu }
          - { runner: macos-15-intel, target: x86_64-apple-darwin }
          - { runner: macos-15, target: aarch64-apple-darwin }
          - { runner: windows-2025, target: x86_64-pc-windows-msvc }
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - uses: PyO3/maturin-action@v1
        with:
          target: ${{ matrix.target }}
          args: --release --out dist
          rust-toolchain: stable
          manylinux: 2_28
      - name: Test the installed wheel
        run: |
          python -m pip install -c .ci/requirements.txt dist/*.whl pandas matplotlib pytest ipykernel
          python -m pytest -q tests/python -m "not octave and not shell"
      - name: Pack the wheel's binary
        env:
          NAME: beamlab-${{ matrix.target }}
        run: |
          python -m zipfile -e dist/*.whl wheel
          mkdir "$NAME"
          cp wheel/*.data/scripts/beamlab* LICENSE matlab/beamlab_run.m "$NAME"
          cp src/figure/font/LICENSE "$NAME/LICENSE-font"
          if [ "$RUNNER_OS" = Windows ]; then
            python -m zipfile -c "dist/$NAME.zip" "$NAME"
          else
            chmod +x "$NAME/beamlab"
            tar -czf "dist/$NAME.tar.gz" "$NAME"
          fi
      - name: Check that the C runtime is linked statically
        if: runner.os == 'Windows'
        run: |
          binary=$(ls wheel/*.data/scripts/beamlab.exe)
          if grep -aioE 'vcruntime[0-9_]+\.dll|api-ms-win-crt-[a-z0-9-]+\.dll' "$binary"; then exit 1; fi
      - uses: actions/upload-artifact@v6
        with:
          name: ${{ matrix.target }}
          path: dist

  draft:
    if: github.ref_type == 'tag'
    needs: [source, platform]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v7
        with:
          path: built
      - env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: |
          mkdir files
          find built -type f -exec mv -t files {} +
          (cd files && sha256sum -- *) > SHA256SUMS
          gh release create "$GITHUB_REF_NAME" --draft --verify-tag --generate-notes files/* SHA256SUMS

  pypi:
    if: github.ref_type == 'tag' && vars.PUBLISH_TO_PYPI == 'true'
    needs: draft
    runs-on: ubuntu-24.04
    environment: pypi
    permissions:
      id-token: write
    steps:
      - uses: actions/download-artifact@v7
        with:
          path: built
      - run: |
          mkdir dist
          find built -type f -name 'beamlab_sim-*' -exec mv -t dist {} +
      - uses: pypa/gh-action-pypi-publish@release/v1
