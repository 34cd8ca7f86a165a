"""The table of single-source methods. It imports none of them, so the command line can list them cheaply."""

from importlib import import_module
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    from hpcsp.solvers.sssp.search import Search, Task


class Method(NamedTuple):
    accepts: Literal["any", "non-negative", "unit"]  # weights
    solver: str  # `module.function` in this package, from a Task to a Search
    pulls: bool = False  # It reads the incoming edges.
    cuda: bool = False  # `solvers.cuda` has a solver of the same name.

    def prepare(self, task: "Task") -> "Search":
        module, _, function = self.solver.partition(".")
        return getattr(import_module(f"hpcsp.solvers.{'cuda' if task.gpu else 'sssp'}.{module}"), function)(task)


METHODS = {
    "dijkstra": Method("non-negative", "dijkstra.serial"),
    "bfs": Method("unit", "bfs.prepare", pulls=True),
    "bellman-ford": Method("any", "bellman_ford.serial"),
    "bellman-ford-queue": Method("any", "bellman_ford.queue"),
    "bellman-ford-vertex": Method("any", "bellman_ford.by_vertex", pulls=True),
    "bellman-ford-edges": Method("any", "bellman_ford.by_ranges", pulls=True),
    "bellman-ford-frontier": Method("any", "bellman_ford.by_frontier"),
    "crauser": Method("non-negative", "dijkstra.crauser", cuda=True),
    "crauser-economic": Method("non-negative", "dijkstra.crauser_economic", cuda=True),
    "martin-successor": Method("non-negative", "dijkstra.martin_successor", cuda=True),
    "martin-predecessor": Method("non-negative", "dijkstra.martin_predecessor", pulls=True, cuda=True),
    "delta-stepping": Method("non-negative", "delta_stepping.prepare"),
}
