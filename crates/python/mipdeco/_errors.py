"""The exceptions. A problem without a schedule raises none: its result has the status `infeasible`."""


class MipdecoError(Exception):
    """Work could not be done."""


class InputError(MipdecoError, ValueError):
    """A problem, file or setting must be changed. `place` says where, and `remedy` how."""

    def __init__(self, message: str, place: str, remedy: str) -> None:
        super().__init__(message, place, remedy)
        self.place = place
        self.remedy = remedy

    def __str__(self) -> str:
        return str(self.args[0])


class StorageError(MipdecoError, OSError):
    """A file could not be written, as on a full disk, or another process is writing the folder."""


class NumericalError(MipdecoError, RuntimeError):
    """A computation broke down or failed its own check, or there was no schedule to work on."""


def refusal(place: str, fault: str, remedy: str) -> InputError:
    return InputError(f"{place}: {fault}\n  remedy: {remedy}", place, remedy)
