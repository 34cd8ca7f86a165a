"""Single searches on one thread, for preparation and look-ups."""

import math

import numpy as np

from hpcsp.errors import NegativeCycleError
from hpcsp.graph.csr import CSR, Array
from hpcsp.kernels.bellman_ford import SLACK, Queue, bellman_ford_queue
from hpcsp.kernels.dijkstra import dijkstra
from hpcsp.kernels.heap import Heap
from hpcsp.kernels.structure import breadth_first


def new_heap(n: int, dtype: np.dtype) -> Heap:
    return Heap(np.empty(n, dtype), np.empty(n, np.int32), np.empty(n, np.int32))


def new_queue(n: int) -> Queue:
    return Queue(np.empty(n, np.int32), np.zeros(n, bool), np.empty(n, np.int32), np.empty(n, np.int32))


def hops_from(edges: CSR, starts: Array) -> tuple[Array, Array]:
    """Hops from the nearest of the distinct `starts` (-1 if there is no path), and the vertices as reached."""
    hops, order = np.full(edges.n, -1, np.int32), np.empty(edges.n, np.int32)
    return hops, order[: breadth_first(edges.indptr, edges.indices, np.asarray(starts, np.int32), hops, order)]


def nearest(edges: CSR, starts: Array) -> Array:
    """Distances from the nearest of the distinct `starts`, in the type of the weights, which are not negative."""
    distances = np.empty(edges.n, edges.weights.dtype)
    dijkstra(edges, np.asarray(starts, np.int32), distances, new_heap(edges.n, distances.dtype))
    return distances


def cycle_through(parents: Array, vertex: int) -> list[int]:
    """The cycle of `parents` that `vertex` is on, in the direction of its edges, from its lowest vertex."""
    cycle = [int(vertex)]
    while parents[cycle[-1]] != vertex:
        cycle.append(int(parents[cycle[-1]]))
    cycle.reverse()
    first = cycle.index(min(cycle))
    return cycle[first:] + cycle[:first]


def cycle_error(labels: Array, cycle: list[int], weights: list[float]) -> NegativeCycleError:
    return NegativeCycleError(labels[cycle].tolist(), (math.fsum if isinstance(weights[0], float) else sum)(weights))


def distances_from(edges: CSR, starts: Array, labels: Array) -> Array:
    """Like `nearest`, for int64 or float64 weights of any sign. Raises NegativeCycleError if it meets one."""
    if edges.weights.min(initial=0) >= 0:
        return nearest(edges, starts)
    distances, queue = np.empty(edges.n, edges.weights.dtype), new_queue(edges.n)
    _, _, on_cycle = bellman_ford_queue(edges, np.asarray(starts, np.int32), distances, queue, True, SLACK)
    if on_cycle < 0:
        # A negative loop so small that adding it changes no float is still a negative cycle.
        tails = edges.tails()
        loops = tails[(tails == edges.indices) & (edges.weights < 0)]
        if not len(loops := loops[distances[loops] < np.iinfo(np.int64).max]):
            return distances
        on_cycle = queue.parents[loops[0]] = loops[0]
    cycle = cycle_through(queue.parents, on_cycle)
    weights = []
    for u, v in zip(cycle, cycle[1:] + cycle[:1], strict=True):
        row = slice(edges.indptr[u], edges.indptr[u + 1])
        weights.append(edges.weights[row][edges.indices[row] == v].min().item())
    raise cycle_error(labels, cycle, weights)
