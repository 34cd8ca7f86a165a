"""Edge lists: one edge a row."""

from hpcsp.formats.edges import Column, Edges, Options
from hpcsp.formats.names import Names
from hpcsp.formats.numbers import Numbers, is_number
from hpcsp.formats.rows import Dialect, first_row, scan_data
from hpcsp.formats.source import Source


def read(source: Source, options: Options) -> Edges:
    line = first_row(source, Dialect(), "its first edge").whole_line(0)
    dialect = Dialect("," if "," in line else " ")
    first = first_row(source, dialect, "its first edge")
    cells = first.row(0)
    header = cells[0].lower() in ("source", "from") or (len(cells) > 2 and not is_number(cells[2]))
    picked = [cells.index(c) if c in cells and header else int(c) - 1 for c in options.columns]
    picked = picked or list(range(min(3, max(2, len(cells)))))
    names, weights, numbers = Names(), Column(), Numbers()
    for rows in scan_data(source, dialect, first.line(0) + header):
        rows.require_width(max(2, len(cells)), "an edge")
        names.add(rows, rows.column(picked[0]), rows.column(picked[1]))
        if len(picked) > 2:
            weights.add(numbers.weights(rows, rows.column(picked[2])))
    directed = False if b"# Undirected graph" in source.head else None
    return Edges(*names.resolved(source), weights.taken() if len(picked) > 2 else None, directed)
