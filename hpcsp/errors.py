"""The errors that hpcsp raises, and the exit code of each."""

from collections.abc import Sequence
from typing import Any


class Error(Exception):
    """Base of every error that hpcsp raises on purpose."""

    exit_code = 1


class InputError(Error, ValueError):
    """A file, an argument or an option is wrong."""

    exit_code = 2


class ResourceError(Error):
    """The job does not fit the memory or the disk it has."""

    exit_code = 2


class NegativeCycleError(Error):
    """A source reaches a cycle of negative length. `cycle` lists its labels in order, each once."""

    exit_code = 3

    def __init__(self, cycle: Sequence[Any], length: float) -> None:
        self.args = (cycle, length)
        self.cycle = list(cycle)
        self.length = length

    def __str__(self) -> str:
        labels = [str(label) for label in [*self.cycle, self.cycle[0]]]
        if len(labels) > 41:
            labels[20:-20] = [f"({len(labels) - 40} more)"]
        return f"negative cycle of length {self.length:.12g}: {' -> '.join(labels)}"


class StoppedError(Error):
    """The job was asked to stop, and saved a checkpoint first."""

    exit_code = 75
