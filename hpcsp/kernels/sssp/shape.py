"""Two tests of a graph's shape that stop at the first counter-example, and so cost most graphs nothing."""

from numba import uint64

from hpcsp.kernels.jit import Array, kernel


@kernel
def is_sorted(indptr: Array, indices: Array) -> bool:
    """Whether every edge goes from a lower index to a higher. Rows are sorted, so their first edges tell."""
    for u in range(len(indptr) - 1):
        if indptr[u] < indptr[u + 1] and indices[uint64(indptr[u])] <= u:
            return False
    return True


@kernel
def heads_differ(indices: Array, seen: Array) -> bool:
    """Whether no vertex has two incoming edges, as in a tree. `seen` has a zero bit for each vertex."""
    for v in indices:
        byte, bit = uint64(v >> 3), 1 << (v & 7)
        if seen[byte] & bit:
            return False
        seen[byte] |= bit
    return True
