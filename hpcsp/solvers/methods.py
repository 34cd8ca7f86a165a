"""The table of all-pairs methods. It imports none of them, so the command line can list them cheaply.

A method's module has `cost(problem)`, its estimate in seconds on one thread. One that works by sources also has
`Solver(problem)`, a RowSolver.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple


class Traits(NamedTuple):
    """What decides whether a method can take a graph."""

    negative: bool
    unit: bool
    whole: bool
    symmetric: bool
    lightest: float
    heaviest: float


class Method(NamedTuple):
    module: str
    refusal: Callable[[Traits], str | None] = lambda _: None

    def load(self) -> Any:
        return import_module(f"hpcsp.solvers.{self.module}")


def _not_negative(graph: Traits) -> str | None:
    return "it has negative edges; use johnson" if graph.negative else None


TILED = "floyd-warshall"
METHODS = {
    TILED: Method("floyd_warshall"),
    "dijkstra": Method("dijkstra", _not_negative),
    "johnson": Method("dijkstra"),
}
