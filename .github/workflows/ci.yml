name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 120
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.13"]
    # .ci/run installs Debian's packages, as root. --init reaps the servers that tests start.
    container:
      image: python:${{ matrix.python }}-bookworm
      options: --init --shm-size=1g
    env:
      # Any other skipped test fails.
      PUBLIC_DATA_ONLY: "1"
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/cache@v4
        with:
          path: /shared-data
          key: data-${{ hashFiles('tools/data_files.csv') }}
      - run: make data DATA=/shared-data && ln -s /shared-data ../shared
      - run: bash .ci/run
