"""The parallel Dijkstras on a GPU, after Ortega-Arranz et al., "A new GPU-based approach to the shortest path problem".

A step is three launches over all vertices: relax the frontier, find the threshold, and settle all at or below it.
A vertex counts as settled once it joins the frontier, so no kernel writes the distances that a relaxation reads.
Distances and weights have one type, int32, int64 or float64, in which `far` means unreached.
"""

from typing import Any

from numba import cuda


@cuda.jit
def initialize(source: int, far: Any, distances: Any, unsettled: Any, frontier: Any, least: Any, relaxed: Any) -> None:
    for v in range(cuda.grid(1), len(distances), cuda.gridsize(1)):
        distances[v] = 0 if v == source else far
        unsettled[v] = v != source
        frontier[v] = v == source
    if cuda.grid(1) == 0:
        least[0] = far
        relaxed[0] = 0


@cuda.jit
def relax_successors(
    indptr: Any, heads: Any, weights: Any, distances: Any, unsettled: Any, frontier: Any, relaxed: Any
) -> None:
    """The frontier pushes along its outgoing edges."""
    scanned = 0
    for u in range(cuda.grid(1), len(distances), cuda.gridsize(1)):
        if frontier[u]:
            for e in range(indptr[u], indptr[u + 1]):
                v = heads[e]
                if unsettled[v]:
                    cuda.atomic.min(distances, v, distances[u] + weights[e])
            scanned += indptr[u + 1] - indptr[u]
    if scanned:
        cuda.atomic.add(relaxed, 0, scanned)


@cuda.jit
def relax_predecessors(
    indptr: Any, tails: Any, weights: Any, distances: Any, unsettled: Any, frontier: Any, relaxed: Any
) -> None:
    """Unsettled vertices pull along their incoming edges. Each distance has one writer."""
    scanned = 0
    for v in range(cuda.grid(1), len(distances), cuda.gridsize(1)):
        if unsettled[v]:
            best = distances[v]
            for e in range(indptr[v], indptr[v + 1]):
                u = tails[e]
                if frontier[u]:
                    best = min(best, distances[u] + weights[e])
            distances[v] = best
            scanned += indptr[v + 1] - indptr[v]
    if scanned:
        cuda.atomic.add(relaxed, 0, scanned)


@cuda.jit
def minimum(far: Any, margins: Any, distances: Any, unsettled: Any, least: Any) -> None:
    """Lower `least[0]` to the least d(u) + margin over the unsettled vertices.

    `margins` has one entry for each vertex, `far` where no edge leaves it, or a single one for all. A block has a
    power of two of threads, and shared memory for a distance each.
    """
    own = far
    for u in range(cuda.grid(1), len(distances), cuda.gridsize(1)):
        if unsettled[u] and distances[u] != far:
            margin = margins[min(u, len(margins) - 1)]
            if margin != far:
                own = min(own, distances[u] + margin)
    block, thread = cuda.shared.array(0, distances.dtype), cuda.threadIdx.x
    block[thread] = own
    half = cuda.blockDim.x // 2
    while half:
        cuda.syncthreads()
        if thread < half:
            block[thread] = min(block[thread], block[thread + half])
        half //= 2
    if thread == 0 and block[0] != far:
        cuda.atomic.min(least, 0, block[0])


@cuda.jit
def update(threshold: Any, far: Any, distances: Any, unsettled: Any, frontier: Any, least: Any) -> None:
    """Make the next frontier, and clear `least`. The threshold comes by value, so no block can read it cleared."""
    for v in range(cuda.grid(1), len(distances), cuda.gridsize(1)):
        frontier[v] = unsettled[v] and distances[v] <= threshold
        if frontier[v]:
            unsettled[v] = False
    if cuda.grid(1) == 0:
        least[0] = far
