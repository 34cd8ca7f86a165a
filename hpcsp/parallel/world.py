"""The ranks of a job. `World` is the world of one process, which needs no MPI library; `mpi.py` extends it.

Every method is collective unless it says otherwise. Used as a context manager, a world turns an error on any
rank into the same error on all of them.
"""

import os
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, Self, TypeVar

from hpcsp.errors import InputError
from hpcsp.parallel.launcher import launch
from hpcsp.parallel.resources import core_share, own_seat

T = TypeVar("T")
PIECE = 1 << 30  # MPI counts and single writes stop at 2 GiB, so anything longer is split.


def pieces(array: Any) -> list[Any]:
    """A contiguous array as runs of at most PIECE bytes."""
    flat = array.reshape(-1)
    step = max(1, PIECE // flat.itemsize)
    return [flat[at : at + step] for at in range(0, len(flat), step)]


class RawFile:
    """One rank's access to byte ranges of an existing file."""

    def __init__(self, path: Path) -> None:
        self._descriptor = os.open(path, os.O_RDWR)

    def write(self, offset: int, array: Any) -> None:
        for piece in pieces(array):
            rest = memoryview(piece).cast("B")
            while rest:
                written = self._write(offset, rest)
                offset, rest = offset + written, rest[written:]

    def _write(self, offset: int, data: memoryview) -> int:
        return os.pwrite(self._descriptor, data, offset)

    def read(self, offset: int, array: Any) -> None:
        rest = memoryview(array).cast("B")
        while rest:
            if not (count := os.preadv(self._descriptor, [rest], offset)):
                raise EOFError
            offset, rest = offset + count, rest[count:]

    def start_flush(self) -> None:
        """Ask the system to start writing out now, so that `sync` has little left to wait for."""
        if hasattr(os, "posix_fadvise"):
            os.posix_fadvise(self._descriptor, 0, 0, os.POSIX_FADV_DONTNEED)

    def sync(self) -> None:
        os.fsync(self._descriptor)

    def close(self) -> None:
        os.close(self._descriptor)


class World:
    rank, size = 0, 1
    node = 0  # the first of the ranks that can share memory with this one
    node_rank, node_size = 0, 1  # among those

    def __init__(self) -> None:
        self.seats = [own_seat()]
        self.bytes_sent = 0
        self.seconds_waited = 0.0

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    @cached_property
    def ranks_on_host(self) -> int:
        return sum(seat.host == self.seats[self.rank].host for seat in self.seats)

    @cached_property
    def cores(self) -> float:
        """This rank's share of the cores: below 1 when ranks outnumber them."""
        seat = self.seats[self.rank]
        return core_share(seat, [other for other in self.seats if other.host == seat.host])

    def broadcast(self, value: T) -> T:
        """The root's value."""
        return value

    def share(self, value: T) -> T:
        """The root's value, with its large arrays held once per node. They last until the world's block ends."""
        return value

    def gather(self, value: T) -> list[T]:
        """Every rank's value, on every rank."""
        return [value]

    def combine(self, array: Any, how: str = "sum") -> None:
        """Reduce a contiguous array in place over all ranks, by `sum`, `min`, `max` or `bits` (bitwise or)."""

    def on_root(self, work: Callable[[], T]) -> T:
        """Run `work` on the root alone. Its error is raised on all ranks; its value stays there, None elsewhere."""
        return work()

    def on_all(self, work: Callable[[], T]) -> T:
        """Run `work`, which must not be collective, on every rank. The first rank's error is raised on all."""
        return work()

    def check(self) -> None:
        """Raise the error of a rank that has failed. Not collective: call it now and then during long work."""

    def open_raw(self, path: Path) -> RawFile:
        """Not collective."""
        return RawFile(path)

    def finish(self, exit_code: int) -> None:
        """Prepare for the process to exit, once the root has said all it has to say."""

    def release(self) -> None:
        """Free the communicators. The world cannot be used afterwards."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: Any, error: BaseException | None, trace: Any) -> None:
        pass


def world_of(comm: Any) -> World:
    """The world of an mpi4py communicator, or of this process alone for None."""
    if isinstance(comm, World):
        return comm
    if comm is not None and not hasattr(comm, "Get_size"):
        raise InputError(f"comm must be an mpi4py communicator, not {type(comm).__name__}")
    if comm is None or comm.Get_size() == 1:
        return World()
    from hpcsp.parallel.mpi import MPIWorld

    return MPIWorld(comm)


def mpi_library() -> str | None:
    """The name and version of the library that mpi4py loads, if there is one."""
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        return None
    name, version = MPI.get_vendor()
    return f"{name} {'.'.join(map(str, version))}"


def launched_world() -> World:
    """All the ranks that the launcher started."""
    started = launch()
    if started is None or started.size == 1:
        return World()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"{started.name} started several ranks, but no MPI library can be loaded ({str(error).splitlines()[0]}). "
            "Load the site's MPI module, or install hpcsp with the [mpich] extra"
        ) from None
    if started.size not in (None, MPI.COMM_WORLD.size):
        library = MPI.get_vendor()[0]
        fix = "pass srun --mpi=pmi2 (MPICH) or --mpi=pmix (Open MPI)"
        raise InputError(
            f"{started.name} started {started.size} ranks, but MPI ({library}) sees {MPI.COMM_WORLD.size}, so each "
            f"would do the whole job alone; {fix if started.name == 'srun' else f'use the mpirun of {library}'}"
        )
    return world_of(MPI.COMM_WORLD)
