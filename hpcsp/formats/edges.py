"""What every reader is asked for, and what it hands back."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from hpcsp.formats.numbers import parse_number
from hpcsp.formats.source import Source, shown
from hpcsp.graph.csr import MAX_VERTICES, Array
from hpcsp.messages import counted, size_text

# The names under which files keep a weight, in order of preference.
WEIGHT_NAMES = ("weight", "weights", "length", "distance", "dist", "cost", "value", "w", "wt")
BYTES_PER_VERTEX = 32


@dataclass(frozen=True)
class Options:
    """The reading flags."""

    format: str | None = None
    directed: bool | None = None
    unweighted: bool = False
    weight: str | None = None
    columns: tuple[str, ...] = ()
    zeros: str | None = None


class Column:
    """An array that grows by blocks, and widens its type as they require."""

    def __init__(self, expected: int = 0) -> None:
        self._array: Array = np.empty(expected, np.int32)  # Pages that stay untouched cost nothing.
        self.size = 0

    def add(self, values: Array) -> None:
        kind = np.result_type(self._array, values)
        if kind != self._array.dtype:
            narrow, self._array = self._array[: self.size], np.empty(len(self._array), kind)
            self._array[: self.size] = narrow
        end = self.size + len(values)
        if end > len(self._array):
            self._array.resize(end + end // 16, refcheck=False)  # Large blocks are remapped, not copied.
        self._array[self.size : end] = values
        self.size = end

    def taken(self) -> Array:
        """All the values, which leave the column."""
        array, self._array = self._array, np.empty(0, np.int32)
        array.resize(self.size, refcheck=False)
        self.size = 0
        return array


@dataclass
class Edges:
    """A graph as a file lists it."""

    vertices: Array
    tails: Array  # Positions in `vertices`.
    heads: Array
    weights: Array | None = None
    directed: bool | None = None  # None if the file does not say.
    two_way: Array | None = field(default=None, repr=False)  # In a mixed graph, the edges that are undirected.

    def relabel(self, vertices: Array, places: Array) -> None:
        """Move to other vertices, among which the present ones have the given places."""
        places = places.astype(np.int32)
        self.vertices, self.tails, self.heads = vertices, places[self.tails], places[self.heads]

    def set_directions(self, two_way: Array) -> None:
        """Take the direction of each edge."""
        self.directed = not (len(two_way) and two_way.all())
        self.two_way = two_way if self.directed and two_way.any() else None


def memory_size() -> int:
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


def check_size(source: Source, line: int | None, vertices: int, edges: int = 0) -> None:
    """Refuse a declared size that cannot be held, before anything is allocated for it."""
    if vertices > MAX_VERTICES:
        raise source.error(f"declares {vertices:,} vertices, and the limit is {MAX_VERTICES:,}", line)
    needed = vertices * BYTES_PER_VERTEX + edges * 8
    if needed > memory_size():
        raise source.error(
            f"declares {counted(vertices, 'vertex', 'vertices')} and {counted(edges, 'edge')}, which need at least "
            f"{size_text(needed)}; this machine has {size_text(memory_size())}",
            line,
        )


def check_count(source: Source, line: int, declared: int, found: int, noun: str, plural: str = "") -> None:
    if found != declared:
        cut = "; it may be truncated" if found < declared else ""
        raise source.error(f"declares {counted(declared, noun, plural)}, but the file has {found:,}{cut}", line)


def listed(names: Sequence[str], *, quoted: bool = True) -> str:
    return ", ".join(shown(name) if quoted else name for name in names[:12]) + (", ..." if len(names) > 12 else "")


def find_name(names: Sequence[str], wanted: str) -> list[int]:
    """Where a name stands: as written, or else in any letter case."""
    exact = [at for at, name in enumerate(names) if name == wanted]
    return exact or [at for at, name in enumerate(names) if name.casefold() == wanted.casefold()]


def find_columns(source: Source, names: Sequence[str], width: int, wanted: str, flag: str) -> list[int]:
    """The columns of a name, or else the one at a position from 1."""
    if found := find_name(names, wanted):
        return found
    if wanted.isascii() and wanted.isdigit() and len(wanted) < 10 and 1 <= int(wanted) <= width:
        return [int(wanted) - 1]
    known = f"the columns are {listed(names)}" if names else f"there is no header, so give positions from 1 to {width}"
    raise source.error(f"{flag}: no column is called {shown(wanted)}; {known}")


def weight_name(source: Source, names: Sequence[str], options: Options, kind: str) -> str | None:
    """Which of the edges' attributes or columns holds the weights."""
    if options.unweighted:
        return None
    if options.weight is not None:
        for at in find_name(names, options.weight):
            return names[at]
        known = f"they have {listed(names)}" if names else "they have none"
        raise source.error(f"--weight: the edges have no {kind} {shown(options.weight)}; {known}")
    stems = [re.split(r"[\W_]", name.casefold())[0] for name in names]  # `length (km)` is a length.
    found = [names[at] for usual in WEIGHT_NAMES for at in find_name(names, usual)]
    found = found or [names[at] for usual in WEIGHT_NAMES[:6] for at in find_name(stems, usual)]
    if found and found[0].casefold() != "weight":
        source.notice(f"the weights are the {kind} {shown(found[0])} (--weight names another, --unweighted none)")
    return found[0] if found else None


def attribute_weights(source: Source, name: str | None, values: Sequence[tuple[int, str | None]]) -> Array | None:
    """Weights from the line and the text of each edge's attribute. An edge that lacks it weighs 1."""
    if name is None:
        return None
    weights: list[float] = []
    for line, text in values:
        weight = 1 if text is None else int(text) if re.fullmatch(r"-?[0-9]{1,18}", text) else parse_number(text)
        if weight is None or weight == -np.inf:
            raise source.error(f"the {name} {shown(text or '')} is not a number that an edge can weigh", line)
        weights.append(weight)
    if lacking := [line for line, text in values if text is None]:
        source.notice(f"edges that have no {name} weigh 1, and there are {len(lacking):,}", lacking[0])
    return np.array(weights)
