"""Writing a graph."""

import os

from hpcsp.formats.source import COMPRESSIONS, suffix_of
from hpcsp.graph.core import Graph
from hpcsp.results.files import replacing


def save(graph: Graph, path: str | os.PathLike[str], format: str | None, force: bool) -> None:
    format = format or {".h5": "hdf5", ".hdf5": "hdf5", ".gr": "dimacs", ".mtx": "mtx"}.get(suffix_of(path), "edgelist")
    with replacing(path, force) as draft:
        if format == "hdf5":
            from hpcsp.results.layout import open_hdf5, write_graph_parts

            with open_hdf5(draft, "w") as file:
                write_graph_parts(file, graph)
            return
        n, m = graph.n_vertices, len(graph.indices)
        header, tag = {
            "dimacs": (f"p sp {n} {m}", "a "),
            "mtx": (f"%%MatrixMarket matrix coordinate real general\n{n} {n} {m}", ""),
            "edgelist": (f"# {'Directed' if graph.directed else 'Undirected'} graph", ""),
        }[format]
        labels = graph.vertices.tolist() if format == "edgelist" else range(1, n + 1)
        packer = COMPRESSIONS.get(os.path.splitext(path)[1])
        with (packer.open if packer else open)(draft, "wt") as out:
            print(header, file=out)
            for u, v, w in zip(
                graph._csr.tails().tolist(), graph.indices.tolist(), graph.weights.tolist(), strict=True
            ):
                out.write(f"{tag}{labels[u]} {labels[v]} {w}\n")
