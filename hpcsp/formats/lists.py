"""Lists of labels, as `--sources` and `--targets` take them."""

import csv
import re

from hpcsp.errors import InputError
from hpcsp.formats.source import Source, shown

_HEADING = re.compile(
    r"((vertex|node|gene|source|target)[ _]?)?(id|label|name)s?|vertex|vertices|nodes?|genes?|sources|targets", re.I
)
_INTEGERS = re.compile(r"-?\d+([\s,;]+-?\d+)*")


def _cells(line: str, separator: str) -> list[str]:
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def read_labels(argument: str) -> list[str]:
    """The labels of `a,b,c`, or of the file that `@file` names, in order and with repeats.

    A file has one label a line, or one line of labels, or a header above a column of them.
    """
    if argument == "@":
        raise InputError("the name of a file must follow @")
    try:
        if argument.startswith("@"):
            labels = _from_file(Source(argument[1:]))
        else:
            labels = [cell for line in argument.splitlines() for cell in _cells(line, ",") if cell]
    except csv.Error as error:
        raise InputError(f"{argument.removeprefix('@')[:200]}: is not a list of labels ({error})") from None
    if not labels:
        raise InputError(
            f"{argument[1:]}: holds no labels" if argument[:1] == "@" else f"{shown(argument)} holds no labels"
        )
    return labels


def _separator(text: str) -> str:
    unquoted = re.sub(r'"[^"]*"', "", text)
    return next((separator for separator in "\t;," if separator in unquoted), ",")


def _heading(text: str) -> int | None:
    return next((at for at, cell in enumerate(_cells(text, _separator(text))) if _HEADING.fullmatch(cell)), None)


def _from_file(source: Source) -> list[str]:
    lines = [
        (line, text)
        for line, text in source.lines()
        if text.strip(' \t\xa0,;"') and not re.match(r"\s*([#%](\s|#|$)|sep=.$)", text)
    ]
    for top, (line, text) in enumerate(lines[: min(3, len(lines) - 1)]):
        # Above a header, only a line with several words can be a title.
        if (column := _heading(text)) is not None and all(" " in title.strip() for _, title in lines[:top]):
            source.notice(f"the labels are those below the header {shown(text.strip())}", line)
            if sum(map(bool, _cells(text, _separator(text)))) > 1:
                return _column(source, lines[top + 1 :], _separator(text), column)
            lines = lines[top + 1 :]
            break
    lines = [(line, text.strip().strip(",;\t ")) for line, text in lines]
    numeric = [bool(_INTEGERS.fullmatch(text)) for _, text in lines]
    if (
        len(lines) > 2
        and all(numeric[1:])
        and re.search(r"\s|^#|^(source|target)$", lines[0][1], re.I)
        and not numeric[0]
    ):
        source.notice(f"skipped the title {shown(lines[0][1])}", lines[0][0])
        lines, numeric = lines[1:], numeric[1:]
    if len(lines) == 1:
        text = lines[0][1]
        return re.split(r"[\s,;]+", text) if numeric[0] else [cell for cell in _cells(text, _separator(text)) if cell]
    for line, text in lines if all(numeric) else []:
        if not text.lstrip("-").isdigit():
            raise source.error(f"expected one label, but found {shown(text)}; put each on a line of its own", line)
    return [text[1:-1].replace('""', '"').strip() if re.fullmatch(r'"([^"]|"")+"', text) else text for _, text in lines]


def _column(source: Source, lines: list[tuple[int, str]], separator: str, column: int) -> list[str]:
    labels = ["".join(_cells(text, separator)[column : column + 1]) for _, text in lines]
    if "" in labels:
        raise source.error("the label is empty", lines[labels.index("")][0])
    return labels
