"""A trial reading of a file in a child process.

The HDF5 library reports most damage, but a wrong byte among its variable-length strings can make it crash or loop
for ever. Only the commands try a file this way: a fork is not safe in someone else's program.
"""

import faulthandler
import gc
import os
import resource
import signal
import warnings
from contextlib import suppress
from typing import Any

from hpcsp.errors import InputError
from hpcsp.results.layout import open_hdf5
from hpcsp.results.result import Result

STEP_SECONDS = 2.0  # of processor time, so a slow disk does not count
STRINGS_A_STEP = 1 << 14


def _read_strings(file: Any) -> None:
    """All that a result has: its attributes, and its labels if they are text."""
    for name in file.attrs:
        with suppress(Exception):
            file.attrs[name]
    labels = file["vertices"]
    for start in range(0, len(labels) if labels.dtype == "O" else 0, STRINGS_A_STEP):
        signal.setitimer(signal.ITIMER_VIRTUAL, STEP_SECONDS)
        labels[start : start + STRINGS_A_STEP]


def try_reading(path: str) -> None:
    """Raise InputError if reading the file kills or hangs a process. Errors that are raised are left to the caller."""
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # It is about BLAS's idle threads.
        child = os.fork()
    if not child:
        try:
            gc.disable()
            faulthandler.disable()
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            signal.setitimer(signal.ITIMER_VIRTUAL, STEP_SECONDS)
            _read_strings(open_hdf5(path))
        finally:
            os._exit(0)
    if os.WIFSIGNALED(os.waitpid(child, 0)[1]):
        raise InputError(f"{path}: the file is damaged (the HDF5 library crashes or hangs on it)")


def open_tried(path: str) -> Result:
    try_reading(path)
    return Result(path)
