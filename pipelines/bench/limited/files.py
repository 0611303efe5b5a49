"""Writes a problem, given as tables, to a problem file with its matrices beside it."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

Tables = dict[str, Any]


@dataclass
class Matrix:
    height: int
    width: int
    entries: dict[tuple[int, int], float] = field(default_factory=dict)

    def add(self, row: int, column: int, value: float) -> None:
        self.entries[row, column] = self.entries.get((row, column), 0) + value

    def link(self, first: int, second: int, conductance: float) -> None:
        """Lets heat flow between two states."""
        for row, column in ((first, second), (second, first)):
            self.add(row, column, conductance)
            self.add(row, row, -conductance)

    def write(self, path: Path) -> None:
        lines = ["%%MatrixMarket matrix coordinate real general"]
        lines.append(f"{self.height} {self.width} {len(self.entries)}")
        lines += [f"{row + 1} {column + 1} {value}" for (row, column), value in self.entries.items()]
        path.write_text("\n".join(lines) + "\n")


def write(problem: Tables, path: Path) -> Path:
    lines = []
    for name, content in problem.items():
        is_array = isinstance(content, list)
        for table in content if is_array else [content]:
            lines.append(f"[[{name}]]" if is_array else f"[{name}]")
            for key, value in table.items():
                if isinstance(value, Matrix):
                    beside = path.with_name(f"{path.stem}-{key}.mtx")
                    value.write(beside)
                    value = beside.name
                lines.append(f"{key} = {_as_toml(value)}")
            lines.append("")
    path.write_text("\n".join(lines))
    return path


def _as_toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_as_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_as_toml, value)) + "]"
    if isinstance(value, float):
        return repr(value)
    return json.dumps(value)
