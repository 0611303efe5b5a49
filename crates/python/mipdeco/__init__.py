"""Mixed-integer PDE-constrained optimization: actuator schedules with a proof of quality.

>>> result = solve("D-IE-1-10-32-32-04-u-0-2-0-Pl")
>>> result.status, result.schedule
('optimal', [[9], [5], [6], [5]])
"""

from ._controls import ControlSettings, RoundedControls, round_controls
from ._errors import InputError, MipdecoError, NumericalError, StorageError
from ._loop import ClosedLoop, Controller, ControllerSettings, Decision, control
from ._native import VERSION as _VERSION
from ._results import Discretized, Evaluated, Presolved, Relaxed, Result, Rounded, Searched
from ._schemes import RelaxedControls
from ._settings import Settings, defaults
from ._stages import discretize, evaluate, presolve, relax, search, solve

# Left out of `__all__`, so that `import *` does not hide the built-in functions.
from ._stages import open as open
from ._stages import round as round
from ._studies import SweepResult, export, report, sweep

__version__ = _VERSION

__all__ = [
    "ClosedLoop",
    "ControlSettings",
    "Controller",
    "ControllerSettings",
    "Decision",
    "Discretized",
    "Evaluated",
    "InputError",
    "MipdecoError",
    "NumericalError",
    "Presolved",
    "Relaxed",
    "RelaxedControls",
    "Result",
    "Rounded",
    "RoundedControls",
    "Searched",
    "Settings",
    "StorageError",
    "SweepResult",
    "control",
    "defaults",
    "discretize",
    "evaluate",
    "export",
    "presolve",
    "relax",
    "report",
    "round_controls",
    "search",
    "solve",
    "sweep",
]
