name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    env:
      PIP_EXTRA_INDEX_URL: https://download.pytorch.org/whl/cpu # for the CPU build of torch
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0 # .ci/installed clones the checkout
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: bash .ci/run
      - uses: actions/upload-artifact@v4
        with:
          name: site
          path: build/site

  other-systems:
    strategy:
      fail-fast: false
      matrix:
        system: [windows-latest, macos-latest, ubuntu-24.04-arm]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Install with no extra and no compiler
        run: 'python -m pip install --only-binary :all: . pytest'
      - name: Compare agents in worker processes
        run: fd-gym evaluate --scenario town-steady --agent km --agent foodmatch --agent prices --episodes 2 --jobs 2
      - name: Test the compiled code against its oracles
        run: python -m pytest tests/jit tests/travel tests/sim tests/matching tests/test_windows.py
