"""How kernels are compiled and cached.

A kernel releases the GIL, so plain threads run it in parallel, and it has no reference counting, so threads
that share an array never contend for its counter. In return it cannot allocate: callers pass its work space.

numba's own cache does not suit a cluster. It misses changes to the helpers that a kernel calls, its index
file races between processes, and a hit still imports the whole compiler, which costs each rank most of a
second. This cache keeps one file per compiled kernel, named by all that its code depends on.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import numba
import numpy as np
from numba.core import event, serialize
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from hpcsp.kernels.machine import VECTOR_UNIT

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]


@functools.cache
def cache_folder() -> Path | None:
    """The folder of compiled kernels, or None if it neither exists nor can be made."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or home, "hpcsp")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder


@functools.cache
def _source_digest(module: str) -> bytes:
    """A digest of a kernel module and of every kernel module that it imports."""
    source = Path(sys.modules[module].__file__ or "").read_bytes()
    imported = re.findall(rb"^from (hpcsp\.kernels\.\w+) import", source, re.MULTILINE)
    return hashlib.sha256(source + b"".join(_source_digest(name.decode()) for name in imported)).digest()


class _Cache:
    """The interface that a numba dispatcher expects of its cache."""

    cache_path = None

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def _file(self, signature: Any, context: Any) -> Path | None:
        folder = cache_folder()
        if folder is None:
            return None
        facts = (
            _source_digest(self.function.__module__),
            [str(kind) for kind in signature],
            context.codegen().magic_tuple(),
            VECTOR_UNIT,
            numba.config.BOUNDSCHECK,
            numba.__version__,
            np.__version__,
            sys.version,
        )
        return folder / f"{self.function.__name__}-{hashlib.sha256(repr(facts).encode()).hexdigest()[:24]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        file = self._file(signature, context)
        try:
            stored = file.read_bytes() if file else b""
        except OSError:
            return None
        if hashlib.sha256(stored[32:]).digest() != stored[:32]:
            return None
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *pickle.loads(stored[32:]))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        file = self._file(signature, compiled.target_context)
        if file is None or compiled.library.has_dynamic_globals:
            return
        payload = serialize.dumps(compiled._reduce())
        with contextlib.suppress(OSError), tempfile.TemporaryDirectory(dir=file.parent) as scratch:
            draft = Path(scratch, file.name)
            draft.write_bytes(hashlib.sha256(payload).digest() + payload)
            draft.replace(file)


_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = _Cache(function)
    return dispatcher


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call. LLVM inlines it, so vectors stay in registers."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


class _CompileClock(event.Listener):
    """Adds up the time spent compiling kernels and loading them from the cache."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._spans: list[float] = []

    def on_start(self, _: Any) -> None:
        self._spans.append(time.perf_counter())

    def on_end(self, _: Any) -> None:
        started = self._spans.pop()
        if not self._spans:
            self.seconds += time.perf_counter() - started


compile_clock = _CompileClock()
event.register("numba:compiler_lock", compile_clock)
