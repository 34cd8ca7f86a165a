"""Which format a file is in. Content that proves a format outranks the file's name."""

from hpcsp.formats.edges import Options
from hpcsp.formats.source import Source, suffix_of

_MAGICS = {b"\x89HDF\r\n\x1a\n": "hdf5", b"\x93NUMPY": "npy"}
_SUFFIXES = {".gr": "dimacs", ".dimacs": "dimacs", ".graph": "metis", ".metis": "metis", ".h5": "hdf5", ".npy": "npy"}


def detect(source: Source, options: Options) -> str:
    for magic, format in _MAGICS.items():
        if source.start.startswith(magic):
            return format
    return _SUFFIXES.get(suffix_of(source.name), "edgelist")
