# Builds and tests the wheels and the sdist, and keeps them as artifacts. It publishes nothing.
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
  wheel:
    runs-on: ${{ matrix.runner }}
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm, macos-15-intel, macos-15, windows-2025, windows-11-arm]
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - uses: PyO3/maturin-action@v1
        with:
          args: --release --locked --out dist
          manylinux: "2014"
      - uses: actions/upload-artifact@v5
        with:
          name: wheel-${{ matrix.runner }}
          path: dist
      - name: Test the installed wheel
        if: matrix.runner != 'windows-11-arm'
        run: |
          python -m pip install "$(echo dist/*.whl)[test]"
          python -m pytest --quiet --numprocesses auto tests
      # Not every package that the other tests need has a wheel for Windows on ARM.
      - name: Test the installed wheel on the reference cases
        if: matrix.runner == 'windows-11-arm'
        run: |
          python -m pip install dist/*.whl pytest scipy
          python -m pytest --quiet tests/test_reference.py

  sdist:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - uses: PyO3/maturin-action@v1
        with:
          command: sdist
          args: --out dist
      - uses: actions/upload-artifact@v5
        with:
          name: sdist
          path: dist
      - name: Build from the sdist, and test that
        run: |
          python -m pip install "$(echo dist/*.tar.gz)[test]"
          python -m pytest --quiet --numprocesses auto tests
