"""Formats that declare each vertex and each edge by an id, with attributes: GraphML and GML."""

from typing import NamedTuple

import numpy as np

from hpcsp.formats.edges import Edges, Options, attribute_weights, listed, weight_name
from hpcsp.formats.names import declared_labels
from hpcsp.formats.numbers import is_number
from hpcsp.formats.source import Source, shown


class Link(NamedTuple):
    line: int
    tail: str
    head: str
    attributes: dict[str, str]


class Listing:
    """Collects vertices and edges in any order."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.places: dict[str, int] = {}
        self.links: list[Link] = []

    def add_vertex(self, line: int, identifier: str | None) -> None:
        if identifier is None:
            raise self.source.error("a node has no id", line)
        if identifier in self.places:
            raise self.source.error(f"two nodes have the id {shown(identifier)}", line)
        self.places[identifier] = len(self.places)

    def add_edge(self, line: int, tail: str | None, head: str | None, attributes: dict[str, str]) -> None:
        if tail is None or head is None:
            raise self.source.error(f"an edge has no {'source' if tail is None else 'target'}", line)
        self.links.append(Link(line, tail, head, attributes))

    def _place(self, link: Link, identifier: str) -> int:
        if identifier not in self.places:
            raise self.source.error(f"an edge ends at {shown(identifier)}, which is not the id of a node", link.line)
        return self.places[identifier]

    def edges(self, options: Options, labels: list[str | None], defaults: dict[str, str]) -> Edges:
        source, links = self.source, self.links
        examples = defaults | {name: value for link in links for name, value in link.attributes.items()}
        name = weight_name(source, list(examples), options, "attribute") if links else None
        if name is None and not options.unweighted:
            if numeric := [name for name, value in examples.items() if is_number(value) and name not in ("id", "key")]:
                source.notice(f"every edge weighs 1; --weight takes the weights from {listed(numeric)}")
        default = defaults.get(name or "")
        return Edges(
            declared_labels(source, list(self.places), labels),
            np.array([self._place(link, link.tail) for link in links], np.int32),
            np.array([self._place(link, link.head) for link in links], np.int32),
            attribute_weights(source, name, [(link.line, link.attributes.get(name or "", default)) for link in links]),
        )
