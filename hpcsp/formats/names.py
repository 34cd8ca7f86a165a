"""From the labels at the ends of edges to vertices: integers if all are plain ones, else text as written."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import count

import numpy as np

from hpcsp.formats.edges import Column
from hpcsp.formats.numbers import narrowed
from hpcsp.formats.rows import Rows, cell_text
from hpcsp.formats.source import Source, shown
from hpcsp.graph.csr import Array
from hpcsp.kernels.text import NOT_PLAIN

PIECE = 1 << 16
_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")
_SAVETXT = re.compile(r"-?\d\.\d{18}e\+\d\d", re.ASCII)  # How numpy writes even an integer.
_DECIMAL = re.compile(r"-?\d+\.0+", re.ASCII)


def typed_labels(texts: Sequence[str]) -> Array:
    """Labels as int64 if that changes none of them, else as text."""
    if all(_PLAIN_INTEGER.fullmatch(text) and abs(int(text)) < 2**63 for text in texts):
        return np.array([int(text) for text in texts], np.int64)
    return np.array(texts, object)


def distinct_labels(source: Source, texts: list[str], lines: list[int]) -> Array:
    seen: dict[str, int] = {}
    for text, line in zip(texts, lines, strict=True):
        if not text:
            raise source.error("a name is empty", line)
        if text in seen:
            earlier = "" if seen[text] == line else f", first on line {seen[text]}"
            raise source.error(f"the name {shown(text)} occurs twice{earlier}", line)
        seen[text] = line
    return typed_labels(texts)


def declared_labels(source: Source, ids: list[str], labels: Sequence[str | None]) -> Array:
    """The labels of vertices that have ids too, or the ids if the labels do not tell them apart."""
    given = [label for label in labels if label]
    if len(set(given)) == len(ids):
        return typed_labels(given)
    if given:
        label, times = Counter(given).most_common(1)[0]
        cause = f"{times} are labelled {shown(label)}" if times > 1 else "some have no label"
        source.notice(f"the vertices go by their ids, because {cause}")
    return typed_labels(ids)


def _looked_up(table: Array, keys: Array, offset: int = 0) -> Array:
    """`table[keys - offset]`, in place if the types allow, and with no large temporaries."""
    result = keys if keys.dtype == table.dtype else np.empty(len(keys), table.dtype)
    for start in range(0, len(keys), PIECE):
        result[start : start + PIECE] = table.take(np.subtract(keys[start : start + PIECE], offset, dtype=np.intp))
    return result


def ranked(tails: Array, heads: Array) -> tuple[Array, Array, Array]:
    """The sorted integers that occur in two arrays, and both arrays as positions among them."""
    if not len(tails):
        return np.empty(0, np.int64), tails, heads
    low, high = int(min(tails.min(), heads.min())), int(max(tails.max(), heads.max()))
    if high - low > 2 * len(tails) + PIECE:
        labels = np.unique(np.concatenate([np.unique(tails), np.unique(heads)])).astype(np.int64)
        return labels, np.searchsorted(labels, tails).astype(np.int32), np.searchsorted(labels, heads).astype(np.int32)
    used = np.zeros(high - low + 1, bool)
    for ends in (tails, heads):
        for start in range(0, len(ends), PIECE):
            used[np.subtract(ends[start : start + PIECE], low, dtype=np.intp)] = True
    labels = np.flatnonzero(used) + low
    if len(labels) == len(used) and tails.dtype == heads.dtype == np.int32:
        return labels, np.subtract(tails, low, out=tails), np.subtract(heads, low, out=heads)
    places = np.cumsum(used, dtype=np.int32)
    places -= 1
    return labels, _looked_up(places, tails, low), _looked_up(places, heads, low)


class Names:
    """Collects the ends of edges: as integers while it can, then as codes of their texts."""

    def __init__(self) -> None:
        self._ends = Column(), Column()
        self._codes: defaultdict[bytes, int] | None = None

    def __len__(self) -> int:
        return self._ends[0].size

    def add(self, rows: Rows, tails: Array, heads: Array) -> None:
        if self._codes is None:
            values = rows.values[tails], rows.values[heads]
            if min(values[0].min(), values[1].min()) > NOT_PLAIN:
                for column, part in zip(self._ends, values, strict=True):
                    column.add(narrowed(part))
                return
            labels, *places = ranked(*(column.taken() for column in self._ends))
            self._codes = defaultdict(count(len(labels)).__next__)
            self._codes.update((b"%d" % label, code) for code, label in enumerate(labels.tolist()))
            for column, part in zip(self._ends, places, strict=True):
                column.add(part)
        for column, cells, what in zip(self._ends, (tails, heads), ("source", "target"), strict=True):
            for at in np.flatnonzero(rows.starts[cells] == rows.ends[cells])[:1]:
                raise rows.cell_error(cells[at], f"the {what} is empty")
            column.add(np.fromiter(map(self._codes.__getitem__, rows.raw_cells(cells)), np.int32, len(cells)))

    def resolved(self, source: Source) -> tuple[Array, Array, Array]:
        """The sorted labels, and the ends of the edges as positions among them."""
        tails, heads = (column.taken() for column in self._ends)
        if self._codes is None:
            return ranked(tails, heads)
        texts = [cell_text(raw) for raw in self._codes]
        self._codes = None
        if all(_SAVETXT.fullmatch(text) and float(text).is_integer() and abs(float(text)) < 2**53 for text in texts):
            texts = [str(int(float(text))) for text in texts]
        labels = typed_labels(texts)
        if labels.dtype.kind == "i":
            labels, places = np.unique(labels, return_inverse=True)
        else:
            place = {text: at for at, text in enumerate(sorted(set(texts)))}
            labels, places = np.array(list(place), object), np.array([place[text] for text in texts])
            _check_texts(source, place)
        places = places.astype(np.int32)
        return labels, _looked_up(places, tails), _looked_up(places, heads)


def _check_texts(source: Source, texts: dict[str, int]) -> None:
    if "" in texts:
        raise source.error("a source or target holds only spaces")
    for text in filter(_DECIMAL.fullmatch, texts):
        if (whole := text.partition(".")[0]) in texts:
            source.notice(f"{shown(text)} and {shown(whole)} are different vertices, because labels stay as written")
            return
