"""Time `hpcsp.read_graph` on random edge lists against `pandas.read_csv` plus a scipy CSR matrix.

    python scripts/bench_read.py FOLDER [--edges N] [--kinds integer,float,plain,names] [--prepare]

FOLDER keeps the generated files between runs. Each measurement is a fresh process that first loads a small file,
so imports and compilation are left out. Its peak memory counts from there. The sides take turns, the best of the
repeats counts, and both must find the same edges.
"""

import argparse
import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

KINDS = ("integer", "float", "plain", "names")
DEGREE = 10


def prepared(folder: Path, kind: str, edges: int) -> Path:
    """A shuffled list of distinct edges with no loops, so that scipy, which adds up repeats, gets the same graph."""
    import pandas as pd

    path = folder / f"{kind}-{edges}.txt"
    if not path.exists():
        rng, n = np.random.default_rng(edges), edges // DEGREE
        tails, steps = np.divmod(rng.choice(n * (n - 1), edges, replace=False), n - 1)
        table = pd.DataFrame({"source": tails, "target": (tails + steps + 1) % n})
        if kind == "names":
            table = "v" + table.astype(str)
        if kind != "plain":
            table["weight"] = rng.random(edges) * 100 if kind == "float" else rng.integers(1, 1000, edges)
        table.to_csv(draft := path.with_suffix(".partial"), sep="\t", header=False, index=False)
        draft.rename(path)
    return path


def with_hpcsp(path: Path) -> tuple:
    import hpcsp

    graph = hpcsp.read_graph(path)
    return graph.vertices, graph.indptr, graph.indices, graph.weights


def with_pandas(path: Path) -> tuple:
    import pandas as pd
    import scipy.sparse

    table = pd.read_csv(path, sep="\t", header=None)
    tails, heads, labels = table[0], table[1], None
    if tails.dtype.kind != "i":
        codes, labels = pd.factorize(pd.concat([tails, heads]), sort=True)
        tails, heads = np.split(codes, 2)
    n = max(tails.max(), heads.max()) + 1
    weights = table[2] if 2 in table else np.ones(len(table), np.int32)
    matrix = scipy.sparse.csr_array((weights, (tails, heads)), shape=(n, n))
    return range(n) if labels is None else labels, matrix.indptr, matrix.indices, matrix.data


def memory(field: str) -> int:
    return 1024 * int(Path("/proc/self/status").read_text().split(field + ":")[1].split()[0])


def measure(side: str, warm_up: Path, path: Path) -> None:
    load = with_hpcsp if side == "hpcsp" else with_pandas
    load(warm_up)
    before, start = memory("VmRSS"), time.perf_counter()
    labels, indptr, indices, weights = load(path)
    seconds, peak = time.perf_counter() - start, memory("VmHWM") - before
    labels = np.array([int(str(label).lstrip("v")) for label in labels], np.float64)
    tails, heads = np.repeat(labels, np.diff(indptr)), labels[indices]
    print(json.dumps({"seconds": seconds, "peak": peak, "digest": float(weights @ np.sqrt(tails + 2 * heads))}))


def run(side: str, warm_up: Path, path: Path) -> dict:
    command = [sys.executable, __file__, "--measure", side, str(warm_up), str(path)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def main() -> None:
    if sys.argv[1:2] == ["--measure"]:
        return measure(sys.argv[2], Path(sys.argv[3]), Path(sys.argv[4]))
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--edges", type=int, default=10_000_000)
    parser.add_argument("--kinds", default=",".join(KINDS))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--prepare", action="store_true", help="only write the files")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    for kind in options.kinds.split(","):
        warm_up, tenth, full = (prepared(options.folder, kind, m) for m in (20_000, options.edges // 10, options.edges))
        if options.prepare:
            continue
        cases = [("hpcsp", full), ("pandas", full), ("hpcsp", tenth)]
        rounds = [[run(side, warm_up, path) for side, path in cases] for _ in range(options.repeats)]
        ours, theirs, small = (min(runs, key=lambda one: one["seconds"]) for runs in zip(*rounds, strict=True))
        if not np.isclose(ours["digest"], theirs["digest"], rtol=1e-11, atol=0):
            sys.exit(f"{kind}: the two sides read different graphs")
        print(
            f"{kind:8} hpcsp {ours['seconds']:.2f} s, pandas + scipy {theirs['seconds']:.2f} s: "
            f"{theirs['seconds'] / ours['seconds']:.2f}x as fast; "
            f"{ours['peak'] / options.edges:.0f} bytes an edge at peak against {theirs['peak'] / options.edges:.0f}; "
            f"{ours['seconds'] / small['seconds']:.1f}x the time of a tenth of the edges ({small['seconds']:.3f} s)",
            flush=True,
        )


if __name__ == "__main__":
    main()
