"""Lists of labels, as `--sources` and `--targets` take them."""

import csv

from hpcsp.errors import InputError
from hpcsp.formats.source import Source, shown


def _cells(line: str, separator: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells if cell.strip()]


def read_labels(argument: str) -> list[str]:
    """The labels of `a,b,c`, or of the file that `@file` names, in order and with repeats."""
    if argument.startswith("@"):
        return _from_file(Source(argument[1:]))
    try:
        labels = _cells(argument, ",")
    except csv.Error:
        raise InputError(f"{shown(argument)} is not a list of labels with commas between them") from None
    if not labels:
        raise InputError(f"the list {shown(argument)} holds no labels")
    return labels


def _from_file(source: Source) -> list[str]:
    labels = [text.strip() for _, text in source.lines() if text.strip()]
    if not labels:
        raise source.error("holds no labels")
    return labels
