#!/usr/bin/env bash
# Runs all tests: Rust's, then Python's in the virtual environment .venv, which this sets up.
# Arguments go to pytest. Under CI=true, it is an error if Python or Chromium is missing.
set -euo pipefail
cd "$(dirname "$0")/.."

skipped=()
skip() {
    if [ "${CI:-}" = true ]; then
        echo "error: cannot run $1" >&2
        exit 1
    fi
    skipped+=("$1")
}

# With the extension among the packages, dependencies get the features that maturin will ask for.
cargo test --workspace --locked --no-fail-fast

if python3 -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
    command -v chromium >/dev/null || skip "the browser test: there is no chromium on PATH"
    tests/venv.sh
    source .venv/bin/activate
    env -u CONDA_PREFIX maturin develop --quiet
    pytest "$@"
else
    skip "the Python tests: they need Python 3.11 or later with its venv module"
fi

for tests in ${skipped[@]+"${skipped[@]}"}; do
    echo "SKIPPED $tests"
done
