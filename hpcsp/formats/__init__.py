"""Reading and writing graph files. Importing this package imports no numpy."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hpcsp.graph.core import Graph

FORMATS = (
    "edgelist",
    "counted-edgelist",
    "ldbc",
    "dimacs",
    "mtx",
    "metis",
    "ligra",
    "graphml",
    "gml",
    "pajek",
    "matrix",
    "npy",
    "npz",
    "hdf5",
)
WRITTEN_FORMATS = ("hdf5", "edgelist", "dimacs", "mtx")


def read_graph(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    directed: bool | None = None,
    unweighted: bool = False,
    weight: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    zeros: str | None = None,
) -> "Graph":
    """Read a graph from a file, whose content and name tell its `format` unless that is given.

    `directed=None` keeps the direction that the file declares, and takes a file that declares none as directed.
    `directed=False` keeps the lighter of two opposite arcs. `unweighted` gives every edge the weight 1. `weight`
    names the column or edge attribute that holds the weights. `columns` picks an edge list's source, target and,
    if any, weight: `"SOURCE,TARGET[,WEIGHT]"` or a sequence, of names or of positions from 1. `zeros` is `"edge"`
    or `"missing"`, and says what a zero in a matrix means.
    """
    from hpcsp.formats.reading import checked_options, load

    return load(path, checked_options(format, directed, unweighted, weight, columns, zeros))


def write_graph(
    graph: "Graph", path: str | os.PathLike[str], *, format: str | None = None, force: bool = False
) -> None:
    """Write a graph in one of `WRITTEN_FORMATS`, which the file's name chooses unless `format` is given."""
    from hpcsp.formats.writing import save

    save(graph, path, format, force)
