#!/usr/bin/env bash
# Creates or updates .venv, with all that the Python tests and the lints need.
set -euo pipefail
cd "$(dirname "$0")/.."

[ -x .venv/bin/pip ] || python3 -m venv .venv
.venv/bin/pip install --quiet "pip>=25.1"
.venv/bin/pip install --quiet --group test --group lint
