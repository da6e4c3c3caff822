name: CI

on:
  push:
    branches: ["**"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ci-${{ github.ref }}
  cancel-in-progress: true

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    # .ci/run installs Debian 12's packages. Ubuntu's chromium is a snap, and its Python is not 3.11.
    container:
      image: rust:1.95-bookworm
      # Tests kill processes, whose orphans need reaping. Chromium needs the shared memory.
      options: --init --shm-size=2g
    env:
      LANG: C.UTF-8
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-node@v6
        with:
          node-version: 20
      - name: Add what the image lacks
        run: |
          apt-get update -qq
          apt-get install -y -qq --no-install-recommends python3-venv
          rustup component add clippy rustfmt
          # The container runs as root, and the runner's user owns the checkout.
          git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: .ci/run
