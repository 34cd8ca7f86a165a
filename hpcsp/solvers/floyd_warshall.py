"""Distributed blocked Floyd-Warshall: fill the tiles or restore them, run the rounds, hand over the rows."""

from typing import Any

import numpy as np

from hpcsp.job import Job
from hpcsp.kernels.machine import VECTOR_UNIT
from hpcsp.parallel.grid import Grid
from hpcsp.progress import Progress
from hpcsp.solvers.problem import Problem
from hpcsp.solvers.tiled.matrix import TiledMatrix
from hpcsp.solvers.tiled.rounds import Rounds


def relaxation_seconds(dtype: np.dtype) -> float:
    """What one thread takes. AVX2 on four pipes measures about the same as AVX-512 on two."""
    return {1: 0.020, 2: 0.040, 4: 0.055, 8: 0.118}[dtype.itemsize] * 1e-9 * max(1, 32 / VECTOR_UNIT.bytes)


def cost(problem: Problem) -> float:
    n = float(problem.n)
    return n**3 * (0.5 if problem.symmetric else 1) * relaxation_seconds(problem.types.work) * (1 + 500 / (n + 1))


def close_matrix(job: Job, problem: Problem, grid: Grid) -> TiledMatrix:
    """All distances, in tiles."""
    matrix = TiledMatrix(job, grid, problem.types.work)
    first = job.state.get("round", 0)
    if first:
        symmetric = job.state["symmetric"]
        path = job.world.broadcast(job.world.on_root(lambda: job.workspace.folder / job.state["tiles"]))
        with job.phase("read"):
            job.world.on_all(lambda: matrix.restore(path, symmetric))
    else:
        matrix.fill(problem)
        symmetric = problem.symmetric or (problem.dense and matrix.is_symmetric())
    rounds, vote = Rounds(matrix, symmetric), _Vote(job)
    with Progress("distances", grid.rounds, first, shown=job.world.is_root) as progress:
        for m in range(first, grid.rounds):
            # A checkpoint holds no part of the next round, or a resumed job would round floats differently.
            pause = vote.take() and m + 1 < grid.rounds
            rounds.run(m, look_ahead=not pause)
            progress.advance(1)
            if pause:
                progress.clear()
                _save(job, matrix, m + 1, symmetric)
                vote.forget()
    vote.forget()
    if symmetric:
        matrix.mirror_all()
    return matrix


class _Vote:
    """Whether any rank wants a checkpoint. Ranks vote one round ahead, so that none waits for the count."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._world: Any = job.world
        self._wanted = np.zeros(1, np.int64)
        self._requests: list[Any] = []

    def take(self) -> bool:
        if self._world.size == 1 or not self._job.resumable:
            return self._job.pause_due()
        outcome = self.forget()
        self._wanted[0] = self._job.pause_due()
        self._requests = self._world.start_combine(self._wanted, "max")
        return outcome

    def forget(self) -> bool:
        if self._requests:
            self._world.wait(self._requests)
        outcome, self._requests, self._wanted[0] = bool(self._wanted[0]), [], 0
        return outcome


def _save(job: Job, matrix: TiledMatrix, next_round: int, symmetric: bool) -> None:
    def create() -> Any:
        (path := job.workspace.new_file("tiles")).touch()
        return path

    with job.checkpoint() as files:
        path = job.world.broadcast(job.world.on_root(create))
        matrix.save(path, symmetric)
        job.world.gather(None)  # Every rank's tiles are on the disk before the checkpoint names them.
        job.state |= {"round": next_round, "tiles": path.name, "side": matrix.grid.side, "symmetric": symmetric}
        files.append(path)
