# Settings go before the recipe: `just problem=plate.toml out=runs/plate chain`.

set positional-arguments

problem := "D-IE-1-10-32-32-32-u-0-2-0-Pl"
out := "runs/example"
profile := "release"
mipdeco := "cargo run --quiet --profile " + profile + " --"

# List the recipes
default:
    @just --list --unsorted

# Solve the problem, skipping the stages that are up to date
run *flags:
    {{ mipdeco }} run {{ quote(problem) }} --out {{ quote(out) }} "$@"

# Turn the problem into matrices
discretize *flags:
    {{ mipdeco }} discretize {{ quote(problem) }} --out {{ quote(out) }} "$@"

# Eliminate the states
presolve *flags:
    {{ mipdeco }} presolve {{ quote(out) }} "$@"

# Solve the continuous relaxation
relax *flags:
    {{ mipdeco }} relax {{ quote(out) }} "$@"

# Round the relaxation to a schedule
round *flags:
    {{ mipdeco }} round {{ quote(out) }} "$@"

# Search for the optimal schedule and its proof
search *flags:
    {{ mipdeco }} search {{ quote(out) }} "$@"

# Simulate the schedule
evaluate *flags:
    {{ mipdeco }} evaluate {{ quote(out) }} "$@"

# Every stage but the search, each in a process of its own
heuristic: discretize presolve relax round evaluate

# Every stage, each in a process of its own
chain: discretize presolve relax round search evaluate

# Write the run's results table, figures and page
report:
    {{ mipdeco }} report {{ quote(out) }}

# Rerun the thesis's experiments and build their report; with --full, those without elimination at full size too
thesis size="":
    {{ mipdeco }} sweep pipelines/thesis.toml --out runs/thesis {{ replace(size, "--full", "--set cells=32 --set time_limit=86400") }}
    {{ mipdeco }} report runs/thesis

# Run all tests
test:
    tests/all.sh

# Hold the bounds of seeded, badly scaled problems against enumeration; the family is `plain` or `constrained`
proofs first="0" count="5000" family="":
    cargo run --quiet --profile {{ profile }} --package mipdeco-proofs --example proofs -- {{ first }} {{ count }} {{ family }}

# Check the formatting, the lints, the API docs and the types
lint:
    cargo fmt --all --check
    cargo clippy --workspace --all-targets --locked -- -D warnings
    RUSTDOCFLAGS="-D warnings" cargo doc --workspace --no-deps --locked
    tests/venv.sh
    .venv/bin/ruff format --check
    .venv/bin/ruff check
    .venv/bin/mypy

# Measure against SciPy, PIQP, SCIP, DAQP, HiGHS, CasADi and, if it is in .venv, CPLEX; `just bench --help` lists the parts
bench *flags:
    cargo build --quiet --release
    [ -x .venv/bin/pip ] || python3 -m venv .venv
    .venv/bin/pip install --quiet "pip>=25.1"
    .venv/bin/pip install --quiet --group bench
    env -u CONDA_PREFIX VIRTUAL_ENV=.venv .venv/bin/maturin develop --quiet --release
    .venv/bin/python -m pipelines.bench "$@"
