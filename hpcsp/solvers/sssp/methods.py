"""The table of single-source methods."""

from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple

from hpcsp.solvers.sssp import bellman_ford, bfs, delta_stepping, dijkstra
from hpcsp.solvers.sssp.dijkstra import Variant
from hpcsp.solvers.sssp.search import Search, Task


class Method(NamedTuple):
    name: str
    accepts: Literal["any", "non-negative", "unit"]  # weights
    prepare: Callable[[Task], Search]


VARIANTS = {
    "crauser": Variant("vertex", pull=False),
    "crauser-economic": Variant("graph", pull=False),
    "martin-successor": Variant("none", pull=False),
    "martin-predecessor": Variant("none", pull=True),
}

METHODS = {
    method.name: method
    for method in (
        Method("dijkstra", "non-negative", dijkstra.serial),
        Method("bfs", "unit", bfs.prepare),
        Method("bellman-ford", "any", bellman_ford.serial),
        Method("bellman-ford-queue", "any", bellman_ford.queue),
        Method("bellman-ford-vertex", "any", bellman_ford.by_vertex),
        Method("bellman-ford-edges", "any", bellman_ford.by_ranges),
        Method("bellman-ford-frontier", "any", bellman_ford.by_frontier),
        *(Method(name, "non-negative", partial(dijkstra.parallel, variant)) for name, variant in VARIANTS.items()),
        Method("delta-stepping", "non-negative", delta_stepping.prepare),
    )
}
