"""The Graph: labelled vertices, and edges held as sparse rows or as a dense matrix."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hpcsp.errors import InputError
from hpcsp.graph.csr import CSR, Array, from_edges
from hpcsp.graph.dense import DenseMatrix
from hpcsp.graph.labels import LabelIndex, as_labels


@dataclass(frozen=True)
class Origin:
    """Where a graph came from."""

    name: str = ""
    checksum: str = ""  # `sha256:` and the digest of the file's bytes
    direction_assumed: bool = False  # Neither the file nor the user said whether it is directed.


class Weights(NamedTuple):
    """The range of a graph's weights. A dense matrix only promises that `lowest` is a lower bound."""

    lowest: float
    highest: float
    whole: bool

    @property
    def unit(self) -> bool:
        return self.lowest == self.highest == 1


class Graph:
    """A weighted graph, made by `read_graph`, `as_graph` or `knn_graph`. Treat its arrays as read-only.

    `vertices` holds the labels. `indptr`, `indices` and `weights` are compressed sparse rows over positions
    in `vertices`. An undirected graph holds each edge in both directions.
    """

    def __init__(self, edges: CSR | DenseMatrix, vertices: Array, directed: bool, origin: Origin | None = None):
        self.vertices = vertices
        self.directed = directed
        self._origin = origin or Origin()
        self._edges = edges

    @property
    def indptr(self) -> Array:
        return self._csr.indptr

    @property
    def indices(self) -> Array:
        return self._csr.indices

    @property
    def weights(self) -> Array:
        return self._csr.weights

    @property
    def n_vertices(self) -> int:
        return len(self.vertices)

    @property
    def n_edges(self) -> int:
        """The number of edges, counting an undirected one once."""
        if self.directed:
            return self._arcs
        loops = np.count_nonzero(self._csr.tails() == self.indices) if self._range.lowest < 0 else 0
        return (len(self.indices) + int(loops)) // 2

    def __repr__(self) -> str:
        return f"<hpcsp.Graph: {'directed' if self.directed else 'undirected'}, {self.n_vertices:,} vertices>"

    # The members below are for the rest of the package, not for users.

    @property
    def _matrix(self) -> DenseMatrix | None:
        return self._edges if isinstance(self._edges, DenseMatrix) else None

    @property
    def _arcs(self) -> int:
        return self._matrix.arcs if self._matrix else len(self.indices)

    @cached_property
    def _csr(self) -> CSR:
        return self._edges.to_csr() if isinstance(self._edges, DenseMatrix) else self._edges

    @cached_property
    def _symmetric(self) -> bool:
        return not self.directed or self._csr.is_symmetric()

    @cached_property
    def _incoming(self) -> CSR:
        return self._csr if self._symmetric else self._csr.transposed()

    @cached_property
    def _labels(self) -> LabelIndex:
        return LabelIndex(self.vertices)

    @cached_property
    def _range(self) -> Weights:
        if (self._matrix.unweighted if self._matrix else False) or not (self._matrix or len(self.weights)):
            return Weights(1, 1, True)
        if self._matrix:
            survey = self._matrix.survey
            return Weights(survey.lowest, survey.highest, survey.whole)
        return Weights(self.weights.min().item(), self.weights.max().item(), self.weights.dtype.kind == "i")


def graph_from_edges(
    vertices: Any, tails: Any, heads: Any, weights: Any = None, *, directed: bool = True, origin: Origin | None = None
) -> Graph:
    """A Graph from its distinct labels (or their count, for 0 to n - 1) and edges between their positions."""
    counted = isinstance(vertices, int | np.integer)
    csr = from_edges(int(vertices) if counted else len(vertices), tails, heads, weights, directed=directed)
    return Graph(csr, np.arange(csr.n) if counted else as_labels(vertices), directed, origin)


def graph_from_matrix(matrix: DenseMatrix, vertices: Any = None, origin: Origin | None = None) -> Graph:
    labels = np.arange(matrix.n) if vertices is None else as_labels(vertices)
    if len(labels) != matrix.n:
        raise InputError(f"{len(labels):,} labels do not fit a matrix of {matrix.n:,} rows")
    return Graph(matrix, labels, not matrix.undirected, origin)
