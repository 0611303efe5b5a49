"""The cases that the command line asks for."""

from dataclasses import dataclass
from fnmatch import fnmatch


@dataclass(frozen=True)
class Selection:
    """An empty list leaves the choice to the part."""

    families: list[str]
    seeds: list[int]
    time_limits: list[float]
    methods: list[str]
    has_ours: bool
    has_all_forms: bool

    def takes(self, name: str, group: str, is_default: bool = True) -> bool:
        if not self.families:
            return is_default
        return any(pattern == group or fnmatch(name, pattern) for pattern in self.families)
