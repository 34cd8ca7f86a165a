"""The choice of an all-pairs method."""

from hpcsp.graph.dense import DenseMatrix
from hpcsp.planning.needs import Setting
from hpcsp.solvers.methods import METHODS, TILED, Traits
from hpcsp.solvers.problem import Problem


def stays_dense(matrix: DenseMatrix, sources: int, setting: Setting, room: int) -> str:
    return "dense" if matrix.arcs > 0.1 * matrix.n**2 else ""


def choose(problem: Problem, traits: Traits, setting: Setting, room: int) -> tuple[str, str]:
    names = [TILED, "johnson" if traits.negative else "dijkstra"]
    return min(names, key=lambda name: METHODS[name].load().cost(problem)), "cheapest"
