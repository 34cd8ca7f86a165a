"""Choices for a single-source run: the number types, the method, and delta-stepping's bucket width.

They rest on what a Graph caches and on a fixed sample of its edges, so they cost next to nothing, and every
rank makes the same.
"""

from typing import Any

import numpy as np

from hpcsp.errors import InputError
from hpcsp.graph.core import Graph
from hpcsp.graph.csr import Array

SAMPLE = 1024  # edges
DENSE_DEGREE = 256


def work_type(graph: Graph) -> np.dtype[Any]:
    """The narrowest of int32, int64 and float64 in which no single-source method can overflow."""
    n, weights = graph.n_vertices, graph.weights
    # A negative cycle is found before any distance falls below 4n times the lowest weight.
    depth = 4 * n * max(-graph._range.lowest, 0)
    height = n * max(graph._range.highest, 0)
    if weights.dtype.kind == "i" and max(depth, height) < 2**31 - 1:
        return np.dtype(np.int32)
    dtype, limit = (np.int64, 2**63 - 1) if weights.dtype.kind == "i" else (np.float64, 1e308)
    if height >= limit:
        # A path leaves each vertex once at most. This takes a pass over the edges, so it comes last.
        heaviest = np.maximum.reduceat(weights, graph.indptr[:-1][np.diff(graph.indptr) > 0])
        height = sum(np.maximum(heaviest, 0).tolist())
    if max(depth, height) >= limit:
        largest = max(graph._range.highest, graph._range.lowest, key=abs)
        remedy = "scale them down, or make them fractional" if dtype is np.int64 else "scale them down"
        raise InputError(f"with weights such as {largest}, a distance could overflow {dtype.__name__}; {remedy}")
    return np.dtype(dtype)


def _sample(graph: Graph) -> Array:
    """Edge positions that are spread evenly, in a way that no regular graph keeps step with."""
    m = len(graph.indices)
    return np.arange(m) if m <= SAMPLE else np.sort(np.arange(SAMPLE) * 0.6180339887498949 % 1 * m).astype(np.int64)


def sorted_fraction(graph: Graph) -> float:
    """About what share of the edges go from a lower index to a higher."""
    edges = _sample(graph)
    tails = np.searchsorted(graph.indptr, edges, side="right") - 1
    return float(np.mean(tails < graph.indices[edges])) if len(edges) else 1.0


def choose_bellman_ford(graph: Graph) -> str:
    """The fastest of the parallel Bellman-Fords for a graph."""
    if len(graph.indices) >= DENSE_DEGREE * graph.n_vertices and sorted_fraction(graph) == 1:
        return "bellman-ford-vertex"
    return "bellman-ford-frontier"
