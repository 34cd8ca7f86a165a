"""The top of an edge list: its title, its header, and which columns hold the ends and the weight."""

import re
from typing import NamedTuple

from hpcsp.formats.edges import WEIGHT_NAMES, Options, find_columns, find_name, listed, weight_name
from hpcsp.formats.numbers import is_number, is_value
from hpcsp.formats.sample import ATTRIBUTES, Line, Sample, skip_titles
from hpcsp.formats.source import Source, shown

WIDE = 8  # From this many unexplained columns on, a file is more likely a table than an edge list.
MAX_TITLE_LINES = 20

_SOURCES = ("source", "src", "from", "origin", "orig", "start", "fromnode", "fromnodeid", "sourceid")
_TARGETS = ("target", "tgt", "trg", "dst", "to", "destination", "dest", "end", "tonode", "tonodeid", "targetid")
_LETTER_PAIRS = [{"u", "v"}, {"i", "j"}, {"head", "tail"}, {"parent", "child"}, {"row", "col"}, {"row", "column"}]
_NOT_WEIGHTS = re.compile(r"(.*[\W_])?(id|key|index|type|label|name|timestamp|date|year)")


class Layout(NamedTuple):
    start: int  # The line at which the edges start.
    names: list[str]  # Empty without a header.
    rows: list[Line]  # The first edges.
    width: int
    tail: int = 0
    head: int = 1
    weight: int | None = None
    kind: int | None = None  # Gephi's column, which says whether each edge is directed.


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def _column_called(names: list[str], usual: tuple[str, ...]) -> int | None:
    for name in usual:
        for at in find_name([cell.casefold() for cell in names], name):
            return at
    for name in usual:
        found = [at for at, cell in enumerate(names) if name in _words(cell)]
        found = found if len(found) < 2 else [at for at in found if "id" in _words(names[at])]
        if len(found) == 1:
            return found[0]
    return None


def named_ends(names: list[str]) -> tuple[int, int] | None:
    """The columns whose names say that they are the source and the target."""
    tail, head = _column_called(names, _SOURCES), _column_called(names, _TARGETS)
    return None if tail is None or head is None or tail == head else (tail, head)


def _stem(name: str) -> str:
    return re.sub(r"[\W_]*(\d+|(?<=[\W_])[abAB]|(?<=[a-z])[AB])$", "", name).casefold()


def _paired_ends(names: list[str]) -> tuple[int, int] | None:
    """Neighbouring columns with names such as `u v` or `node1 node2`."""
    for at, (left, right) in enumerate(zip(names, names[1:], strict=False)):
        numbered = (
            len(_stem(left)) > 0 and _stem(left) == _stem(right) and (left[-1] + right[-1]).lower() in ("12", "ab")
        )
        if numbered or {left.casefold(), right.casefold()} in _LETTER_PAIRS:
            return at, at + 1
    return None


def _has_asked_names(row: Line, options: Options) -> bool:
    asked = [name for name in (*options.columns, options.weight) if name and not name.isdigit()]
    return bool(asked) and all(find_name(row.cells, name) for name in asked)


def _is_known_header(row: Line, rest: list[Line]) -> bool:
    """Whether a row names the ends, and is not an edge between vertices of such names."""
    ends = named_ends(row.cells)
    if ends is None:
        return False
    if any(map(is_number, row.cells)):
        return bool(rest) and all(is_number(later.cell(at)) for later in rest for at in ends)
    pair = [row.cells[at].casefold() for at in ends]
    if pair in (["source", "target"], ["from", "to"]) or any(cell.casefold() in WEIGHT_NAMES for cell in row.cells):
        return True
    return not any(cell.casefold() in pair for later in rest if later.cells != row.cells for cell in later.cells)


def _is_other_header(source: Source, row: Line, rest: list[Line]) -> bool:
    """Whether a row of words stands above columns that look different from it."""
    if not row.cell(0) and row.cells[1:] == [str(at) for at in range(row.width - 1)]:
        return True  # pandas numbers the columns that have no names.
    if any(map(is_number, row.cells)):
        return False
    if any(cell.casefold() in WEIGHT_NAMES for cell in row.cells[2:]):
        return True
    below = {cell for later in rest for cell in later.cells}
    if not rest or below & {*row.cells[:2]} - {""}:
        return False
    numeric = [at for at in range(row.width) if 2 * sum(is_number(later.cell(at)) for later in rest) > len(rest)]
    pair = _paired_ends(row.cells)
    if any(not is_value(row.cell(at)) for at in numeric):
        found = True
    elif pair is None:
        found = False
    elif len(row.cells[pair[0]]) == 1:
        found = any(len(cell) > 1 for cell in below)
    else:
        found = _stem(row.cells[pair[0]]) not in set(map(_stem, below))
    if found:
        source.notice(f"{shown(row.text)} is read as the header; if it is an edge, add a header above it", row.number)
    return found


def _is_title(row: Line, width: int, rest: list[Line]) -> bool:
    if any(map(is_number, row.cells[:1])) and all(map(is_value, row.cells)):
        return False
    if len(row.cells) == 1:
        return True
    numeric = all(is_number(cell) for later in rest[-3:] for cell in later.cells[:2])
    return row.width != width and numeric and not is_number(row.cell(0)) and not row.text.startswith('"')


def _find_header(source: Source, sample: Sample, options: Options) -> Layout:
    rows, width = sample.rows, sample.width
    for top, row in enumerate(rows[:MAX_TITLE_LINES]):
        rest = rows[top + 1 :]
        fits = row.width >= width - 1 if sample.separator != " " else row.width in (width, width - 1)
        if fits and (_has_asked_names(row, options) or _is_known_header(row, rest)):
            if not (
                rest
                and named_ends(rest[0].cells)
                and rest[0].cells != row.cells
                and _is_known_header(rest[0], rest[1:])
            ):
                return _headed(source, sample, top)
        elif row.width == width and len(row.cells) > 1 and any(map(is_number, row.cells[:3])):
            break
        elif top > 0 and rows[top - 1].width == row.width == width and len(rows[top - 1].cells) > 1:
            break
    for comment in sample.comments[-1:]:
        plain = comment.width == width and not any(map(is_number, comment.cells))
        if plain and (_has_asked_names(comment, options) or named_ends(comment.cells) or _paired_ends(comment.cells)):
            return Layout(comment.number + 1, comment.cells, rows, width)
    top = 0
    while top < min(len(rows) - 1, MAX_TITLE_LINES) and _is_title(rows[top], width, rows[top + 1 :]):
        top += 1
    if len(rows[top].cells) < 2:
        top = 0
    if rows[top].width >= width - 1 and _is_other_header(source, rows[top], rows[top + 1 :]):
        return _headed(source, sample, top)
    skip_titles(source, rows[:top])
    if not any(map(is_number, rows[top].cells)) and (named_ends(rows[top].cells) or _paired_ends(rows[top].cells)):
        doubt_first_row(source, rows[top], 0, 1)
    start = rows[top - 1].next_number if top else sample.start
    return Layout(start, [], rows[top:], max(2, rows[top].width if len(rows) - top < 3 else width))


def doubt_first_row(source: Source, row: Line, tail: int, head: int) -> None:
    flag = f"--columns {shown(row.cell(tail) + ',' + row.cell(head))}"
    source.notice(f"{shown(row.text)} is read as an edge; if it is a header, pass {flag}", row.number)


def _headed(source: Source, sample: Sample, top: int) -> Layout:
    skip_titles(source, sample.rows[:top])
    header, rest = sample.rows[top], sample.rows[top + 1 :]
    names = header.cells + [""] * (header.width - len(header.cells))
    counted = [row.cell(0) for row in rest] == [str(at + 1) for at in range(len(rest))]
    if rest and counted and all(len(row.cells) == header.width + 1 for row in rest) and header.text.startswith('"'):
        names = ["", *names]  # R leaves out the heading of its row numbers.
    return Layout(header.next_number, names, rest, len(names))


def _other_weight(source: Source, layout: Layout) -> int | None:
    """The weight column under a header that uses none of the usual names."""
    others = [
        at
        for at, name in enumerate(layout.names)
        if name
        and at not in (layout.tail, layout.head)
        and not _NOT_WEIGHTS.fullmatch(name.casefold())
        and any(is_number(row.cell(at)) for row in layout.rows)
    ]
    names = [layout.names[at] for at in others]
    if len(others) > 1:
        raise source.error(f"{listed(names)} could each be the weights; choose with --weight, or pass --unweighted")
    for name in names:
        source.notice(f"the weights are the column {shown(name)} (--weight names another, --unweighted none)")
    return others[0] if others else None


def _default_ends(source: Source, layout: Layout) -> tuple[int, int]:
    names, rows = layout.names, layout.rows
    if ends := named_ends(names) or _paired_ends(names):
        return ends
    filled = [at for at in range(layout.width) if (names[at] if names else any(row.cell(at) for row in rows))]
    line = rows[0].number if rows else None
    if len(filled) >= WIDE:
        raise source.error(
            f"has {len(filled)} columns, and is not a square matrix; if it is an edge list, pick its columns with "
            "--columns SOURCE,TARGET[,WEIGHT], and if it is a table of measurements, make a graph with `hpcsp knn`",
            line,
        )
    if len(filled) > 2 and names and _words(names[filled[0]]) in (["id"], ["index"], ["edge"], ["edge", "id"]):
        del filled[0]
    if names and len(filled) > 1 and (weights := [at for at in filled[:2] if names[at].casefold() in WEIGHT_NAMES]):
        raise source.error(
            f"the header {listed(names)} names no source and target before {shown(names[weights[0]])}; "
            "pick them with --columns SOURCE,TARGET[,WEIGHT]",
            layout.start - 1,
        )
    if names and len(filled) > 3:
        source.notice(
            f"the edges run from {shown(names[filled[0]])} to {shown(names[filled[1]])} (--columns picks others)"
        )
    return (filled[0], filled[1]) if len(filled) > 1 else (0, 1)


def find_layout(source: Source, sample: Sample, options: Options) -> Layout:
    if ATTRIBUTES.fullmatch(sample.rows[0].text):
        return Layout(sample.start, [], sample.rows, 2)
    layout = _find_header(source, sample, options)
    names, width = layout.names, layout.width
    picked = [find_columns(source, names, width, name, "--columns")[0] for name in options.columns]
    if len(set(picked)) < len(picked):
        raise source.error("--columns names one column twice")
    tail, head = picked[:2] or _default_ends(source, layout)
    kinds = [at for at in find_name(names, "type") if at not in (tail, head, *picked)]
    gephi = kinds and any(row.cell(kinds[0]).casefold() in ("directed", "undirected") for row in layout.rows)
    layout = layout._replace(tail=tail, head=head, kind=kinds[0] if gephi else None)
    weight = None
    if options.weight is not None:
        weight = find_columns(source, names, width, options.weight, "--weight")[0]
    elif picked:
        weight = picked[2] if len(picked) == 3 else None
    elif names and not options.unweighted:
        others = [name if at not in (tail, head) else "" for at, name in enumerate(names)]
        name = weight_name(source, others, options, "column")
        weight = others.index(name) if name else _other_weight(source, layout)
    elif not names and any(row.cell(head + 1) for row in layout.rows) and head + 1 < width:
        weight = head + 1
    return layout._replace(weight=None if options.unweighted else weight)
