"""Writes problems of 40 to 150 binaries with their optimal controls, as HiGHS or SCIP proves them.

The tests in `tests/proofs` hold mipdeco's bounds against these. Run `python -m pipelines.bench.optima`.
"""

import argparse
import csv
import json
import subprocess
import tempfile
import time
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import highspy

from . import scip_model
from .harness import relative_difference
from .processes import FailedError

# A hundredth of what mipdeco lets a limit be passed by, so that the peers' controls count as feasible.
HIGHS_FEASIBILITY = 1e-9
# A tenth of it. With less, SCIP's tangents stall just short of a gap of 0.
SCIP_FEASIBILITY = 1e-8
# Of the peer's objective with the simulation of its controls.
AGREEMENT = 1e-6
PEER_SECONDS = 120.0

Matrix = list[list[float]]


@dataclass(frozen=True)
class Case:
    name: str
    text: str
    matrices: dict[str, Matrix]


@dataclass(frozen=True)
class Optimum:
    solver: str
    version: str
    objective: float
    values: dict[str, float]


def house(name: str, summary: str, intervals: int, intensities: list[str], rest: str) -> Case:
    """A day of a row of rooms, each with a heater. `rest` goes on from within `[actuators]`."""
    rooms = len(intensities)
    losses = [0.06 + 0.015 * room for room in range(rooms)]
    dynamics = [[0.05 * (abs(row - column) == 1) for column in range(rooms)] for row in range(rooms)]
    for room, loss in enumerate(losses):
        dynamics[room][room] = -loss - sum(dynamics[room])
    heating = [[float(row == column) for column in range(rooms)] for row in range(rooms)]
    sources = ", ".join(f'"{loss:.3f} * (6 - 4 * cos(pi * (t - 3) / 12))"' for loss in losses)
    locations = ", ".join(f"{{ intensity = {intensity} }}" for intensity in intensities)
    text = f"""# {summary}
time = {{ horizon = 24, steps = {intervals} }}

[system]
dynamics = "dynamics.mtx"
input = "input.mtx"
initial = 19.5
source = [{sources}]

[actuators]
locations = [{locations}]
{rest}
"""
    return Case(name, text, {"dynamics": dynamics, "input": heating})


def plate(name: str, summary: str, intervals: int, rest: str) -> Case:
    """A plate with four heaters. `rest` goes on from within `[actuators]`."""
    places = [[0.2, 0.25], [0.75, 0.7], [0.8, 0.2], [0.25, 0.8]]
    text = f"""# {summary}
time = {{ horizon = 10, steps = {intervals} }}

[heat]
size = [1, 1]
cells = [5, 5]
diffusivity = 0.03
initial = 20
boundary.all.robin = {{ coefficient = 1.5, ambient = 20 }}

[actuators]
locations = {places}
variance = 0.03
{rest}
"""
    return Case(name, text, {})


def bill(price: str = "if(7 < t < 10 or 16 < t < 21, 0.42, 0.2) + 0.03 * sin(t)") -> str:
    return f'\n[objective]\nfinal_weight = 0\nprice = "{price}"\n'


def band(by_day: float, ceiling: float) -> str:
    return f'\n[[limits]]\nmin = "if(7.2 < t < 22.2, {by_day}, 17)"\nmax = {ceiling}'


def warming(target: float) -> str:
    text = f"\n\n[objective]\nfinal_target = {target}\nfinal_weight = 0.01\n"
    return text + f'state_target = "min(20 + 6 * t, {target})"\nstate_weight = 0.01'


def ceiling(temperature: float) -> str:
    return f"\n\n[[limits]]\nmax = {temperature}"


def between(least: float, most: float) -> str:
    return f"{{ min = {least}, max = {most} }}"


def cases() -> list[Case]:
    dwell = "\n[schedule]\nmin_up = 2\nmin_down = 2\nswitch_cost = 0.05\ninitially_on = []\n"
    circuit = "\n[[actuators.groups]]\nlocations = [1, 2]\nmax_active = 1\n"
    service = "\n[schedule]\nrequired = [{ location = 3, from = 17, to = 19 }]\n"
    target = bill() + "state_target = 21\nstate_weight = 0.05"
    middle = '\n[[limits]]\nregion = "0.3 < x < 0.7 and 0.3 < y < 0.7"\nmin = "min(20 + 4 * t, 42)"'
    warm_middle = bill("if(4.1 < t < 7.1, 0.5, 0.2) + 0.01 * t") + middle
    start_cost = "\n\n[schedule]\nswitch_cost = 0.1\ninitially_on = []"
    return [
        house(
            "house-band", "Relays keep a band under a tariff.", 24, ["2.2", "2.5"], bill() + band(19, 22.5)
        ),
        house(
            "house-dwell",
            "Relays with dwell times keep a band.",
            24,
            ["1.8", "2.1"],
            bill() + dwell + band(19, 23),
        ),
        house(
            "house-fuse",
            "Burners share a fuse, and at night the price is negative.",
            40,
            [between(0.2, 3), between(0.3, 3.2), between(0.25, 3.5)],
            "max_power = 5.5\n" + bill("if(t < 4, -0.05, 0.3) + 0.1 * sin(t / 2)") + band(19, 22),
        ),
        house(
            "house-group",
            "Two burners exclude each other, and a third must run in the evening.",
            14,
            [between(0.6, 4), between(0.7, 4.2), between(1, 3.5)],
            circuit + bill() + service + band(19, 23),
        ),
        house(
            "house-ramp",
            "Burners that change slowly and run for long keep a band.",
            36,
            [between(0.7, 2.5), between(0.8, 2.8)],
            "max_ramp = 0.2\n" + bill() + dwell + band(19.5, 22),
        ),
        house(
            "house-soft",
            "Relays pay for leaving a narrow band.",
            20,
            ["0.95", "1.1"],
            bill() + band(20.5, 21) + "\nweight = 0.2",
        ),
        house("house-target", "Relays follow a target, and pay for energy.", 20, ["1.1", "1.3"], target),
        plate(
            "plate-relays",
            "Relays warm a plate under a ceiling.",
            10,
            "intensity = 5" + warming(50) + ceiling(52),
        ),
        plate(
            "plate-dimmers",
            "Three dimmers at a time keep a plate's middle warm, under a ceiling and a fuse.",
            12,
            f'intensity = {between(0, 9)}\nactive = 3\nbudget = "at-most"\nmax_power = 19\n'
            + warm_middle
            + ceiling(49.3),
        ),
        plate(
            "plate-burners",
            "Burners with a ramp keep a plate's middle warm, under a ceiling.",
            12,
            f"intensity = {between(2.5, 8)}\nmax_ramp = 1\n" + warm_middle + ceiling(52),
        ),
        plate(
            "plate-fuse",
            "Dimmers that share a fuse warm a plate under a ceiling, and each start costs.",
            10,
            f"intensity = {between(0, 5)}\nmax_power = 17" + warming(55) + start_cost + ceiling(54),
        ),
        plate(
            "plain-relays",
            "Two of four relays are on, with no limit.",
            10,
            "intensity = 8\nactive = 2" + warming(50),
        ),
        plate(
            "plain-burners",
            "Burners with a shortest run, and no limit.",
            10,
            f"intensity = {between(3, 6)}" + warming(50) + "\n\n[schedule]\nmin_up = 2\nswitch_cost = 0.02",
        ),
    ]


def write_problem(case: Case, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in case.matrices.items():
        lines = ["%%MatrixMarket matrix array real general", f"{len(rows)} {len(rows[0])}"]
        lines += [f"{entry:.6g}" for column in zip(*rows, strict=True) for entry in column]
        (folder / f"{name}.mtx").write_text("\n".join(lines) + "\n")
    problem = folder / "problem.toml"
    problem.write_text(case.text)
    return problem


def mipdeco(binary: Path, *arguments: object) -> Any:
    words = [str(word) for word in (binary, *arguments, "--json")]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise FailedError(f"`{' '.join(words)}` ended with {done.returncode}\n{done.stdout}{done.stderr}")
    return json.loads(done.stdout)


def by_highs(model: Path) -> Optimum:
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(model))
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("mip_abs_gap", 0.0)
    highs.setOptionValue("mip_feasibility_tolerance", HIGHS_FEASIBILITY)
    highs.setOptionValue("primal_feasibility_tolerance", HIGHS_FEASIBILITY)
    highs.setOptionValue("time_limit", PEER_SECONDS)
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise FailedError(f"HiGHS ended with {highs.getModelStatus()}")
    values = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
    return Optimum("HiGHS", highs.version(), highs.getInfo().objective_function_value, values)


def by_scip(model: Path) -> Optimum:
    scip = scip_model.read(str(model))
    scip.setParams({"limits/gap": 0.0, "limits/time": PEER_SECONDS, "numerics/feastol": SCIP_FEASIBILITY})
    scip.optimize()
    if scip.getStatus() != "optimal":
        raise FailedError(f"SCIP ended with {scip.getStatus()}, at a gap of {scip.getGap():.1e}")
    values = {variable.name: scip.getVal(variable) for variable in scip.getVars()}
    version = f"{scip.getMajorVersion()}.{scip.getMinorVersion()}.{scip.getTechVersion()}"
    return Optimum("SCIP", version, scip.getObjVal(), values)


def intensity_ranges(case: Case) -> list[tuple[float, float]]:
    actuators = tomllib.loads(case.text)["actuators"]
    ranges = []
    for location in actuators["locations"]:
        intensity = location["intensity"] if isinstance(location, dict) else actuators["intensity"]
        is_free = isinstance(intensity, dict)
        ranges.append((intensity["min"], intensity["max"]) if is_free else (intensity, intensity))
    return ranges


def write_controls(case: Case, optimum: Optimum, intervals: int, file: Path) -> None:
    """Without the peer's noise: activities are whole, and intensities within their ranges."""
    rows: list[list[object]] = [["interval", "location", "w", "v"]]
    for interval in range(1, intervals + 1):
        for location, (least, most) in enumerate(intensity_ranges(case), start=1):
            activity = round(optimum.values[f"w_{interval}_{location}"])
            intensity = optimum.values.get(f"v_{interval}_{location}", most)
            rows.append([interval, location, activity, min(max(intensity, least), most) if activity else 0])
    write_table(rows, file)


def write_table(rows: list[list[object]], file: Path) -> None:
    with file.open("w", newline="") as stream:
        csv.writer(stream, lineterminator="\n").writerows(rows)


def settle(case: Case, binary: Path, folder: Path, scratch: Path) -> list[object]:
    """Writes a case's folder, and returns its row of `known.csv`."""
    run = scratch / case.name
    model = scratch / f"{case.name}.mps"
    sizes = mipdeco(binary, "discretize", write_problem(case, folder), "--out", run)
    mipdeco(binary, "presolve", run)
    mipdeco(binary, "export", run, "--out", model)
    start = time.perf_counter()
    optimum = by_scip(model) if "QUADOBJ" in model.read_text() else by_highs(model)
    print(f"{case.name}: {optimum.objective:.9g}, by {optimum.solver} in {time.perf_counter() - start:.1f} s")

    controls = folder / "controls.csv"
    write_controls(case, optimum, sizes["intervals"], controls)
    simulated = mipdeco(binary, "evaluate", run, "--controls", controls)
    if not simulated["feasible"]:
        raise FailedError(f"the controls of {case.name} break {simulated['violations']}")
    relative_difference(simulated["objective"], optimum.objective, AGREEMENT)
    binaries = sizes["intervals"] * sizes["locations"]
    return [case.name, binaries, optimum.solver, optimum.version, optimum.objective]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=Path("target/release/mipdeco"))
    parser.add_argument("--out", type=Path, default=Path("tests/proofs/known"))
    arguments = parser.parse_args()
    if not arguments.binary.is_file():
        parser.error(f"there is no binary {arguments.binary}: run `cargo build --release`, or give --binary")
    rows: list[list[object]] = [["name", "binaries", "solver", "version", "objective"]]
    with tempfile.TemporaryDirectory() as scratch:
        for case in cases():
            rows.append(settle(case, arguments.binary.resolve(), arguments.out / case.name, Path(scratch)))
    write_table(rows, arguments.out / "known.csv")


if __name__ == "__main__":
    main()
