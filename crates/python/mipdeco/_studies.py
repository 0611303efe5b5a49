"""Sweeps, reports and exports."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _native
from ._errors import refusal
from ._results import Fields, framed
from ._schemes import OwnScheme, adapted, checked
from ._scratch import keep_until_exit
from ._settings import StrPath, plain, to_json

if TYPE_CHECKING:
    import pyarrow as pa
    from distributed import Client


class SweepResult(Fields):
    """The state of a sweep's cases. It can be passed wherever its folder's path can."""

    cases: int
    finished: int
    skipped: int
    failed: int
    pending: int
    statuses: dict[str, int]
    failures: list[dict[str, str]]
    seconds: float
    folder: Path
    _shown = ("cases", "finished", "skipped", "failed")

    def __init__(self, text: str, folder: StrPath) -> None:
        super().__init__(text)
        self.folder = Path(folder).absolute()

    def __fspath__(self) -> str:
        return str(self.folder)

    def table(self) -> pa.Table:
        """The results, one row a case. This writes the report, of which the table is a part."""
        import pyarrow.parquet as pq

        return pq.read_table(json.loads(_native.report(self.folder))["parquet"])

    def _repr_html_(self) -> str:
        return framed(_native.page(self.folder))


def sweep(
    experiment: StrPath,
    out: StrPath,
    client: Client | str | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    schemes: Mapping[str, OwnScheme] | None = None,
    threads: int | None = None,
) -> SweepResult:
    """Runs the cases of an experiment file that the folder `out` does not have yet.

    They run here, or on Dask if `client` is a `Client` or a scheduler's address. `overrides` replaces
    parameters, keys of the problems or settings of the methods, as `--set` does. `schemes` has rounding
    functions that the methods may name: each takes `RelaxedControls`, and returns 0 or 1 for each share.
    KeyboardInterrupt keeps the finished cases.
    """
    assignments = [f"{key}={_toml(plain(key, value))}" for key, value in (overrides or {}).items()]
    functions = checked(schemes)
    if client is None:
        settings = to_json({"set": assignments, "threads": threads})
        return SweepResult(_native.sweep(experiment, out, settings, adapted(functions)), out)
    if threads is not None:
        raise refusal("threads", "on a cluster, each worker uses its own allotment", "leave it out")
    from . import _cluster

    planned = _native.Sweep(experiment, out, assignments, list(functions))
    try:
        _cluster.run(planned, client, functions)
    finally:
        summary = planned.finish()
    return SweepResult(summary, out)


def _toml(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def report(folder: StrPath) -> Path:
    """Writes the results table, figures and page of a run or a sweep, and returns the page's path."""
    keep_until_exit(Path(folder))
    return Path(json.loads(_native.report(folder))["page"])


def export(folder: StrPath, out: StrPath, *, full: bool = False, events: bool = False) -> Path:
    """Writes a run's schedule to a `.csv` or `.xlsx` file: a row an interval, or a row a change if `events`.

    A `.mps` or `.lp` file gets the problem: reduced, or with all states if `full`.
    A `.pvd` file gets the simulated temperatures over time, and a `.vtu` file those at the end."""
    _native.export(folder, out, full, events)
    return Path(out)
