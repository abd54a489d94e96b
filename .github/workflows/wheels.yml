# Builds a wheel for each platform and an sdist, installs each, and runs the demo from it.
# Only the Linux x86-64 build has been run, and by hand: this workflow itself has not.
name: wheels

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    name: ${{ matrix.name }}
    runs-on: ${{ matrix.runner }}
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: linux-x86_64, runner: ubuntu-24.04 }
          - { name: linux-aarch64, runner: ubuntu-24.04-arm }
          - { name: macos-arm64, runner: macos-15 }
          - { name: macos-x86_64, runner: macos-15-intel }
          - { name: windows-x86_64, runner: windows-2025 }
          - { name: sdist, runner: ubuntu-24.04 }
    steps:
      - uses: actions/checkout@v4
      # The wheels are abi3, so one built for the oldest Python serves the later ones.
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: PyO3/maturin-action@v1
        with:
          command: ${{ matrix.name == 'sdist' && 'sdist' || 'build' }}
          args: ${{ matrix.name == 'sdist' && '--out dist' || '--locked --release --out dist' }}
          manylinux: auto
      - name: Install it, and run the demo outside the checkout
        shell: bash
        run: |
          python -m pip install dist/*
          cd "$RUNNER_TEMP"
          shiftpoint demo --plot demo.png
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.name }}
          path: dist
