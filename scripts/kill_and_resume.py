"""Kill jobs with SIGKILL at random moments, resume them on other rank counts, and compare with an unbroken run.

    python scripts/kill_and_resume.py [--rounds 100] [--seed 0]

Checkpoints come so often that many kills land in the middle of one.
"""

import argparse
import contextlib
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from benchmarking import under_mpirun

N = 1200
JOBS = {
    "tiles": ["apsp", "--method", "floyd-warshall"],
    "sources": ["apsp", "--method", "dijkstra", "--predecessors"],
    "centrality": ["centrality"],
    "symmetric tiles": ["apsp", "--method", "floyd-warshall", "--undirected", "--predecessors"],
    "lanes": ["apsp", "--method", "elimination"],
}


def descendants(pid: int) -> list[int]:
    """A process and all below it. A launcher gives each rank a session of its own, so no group holds them all."""
    parents = {}
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            parents[int(stat.parent.name)] = int(stat.read_text().rpartition(")")[2].split()[1])
    family = [pid]
    for member in family:
        family += [child for child, parent in parents.items() if parent == member]
    return family


def kill(process: subprocess.Popen[Any]) -> None:
    for pid in reversed(descendants(process.pid)):
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    process.wait()


def attempt(words: list[Any], out: Path, ranks: int, lifetime: float | None) -> float | None:
    """Run a job, for `lifetime` seconds from when it takes its lock. Returns how long that took, if it finished."""
    words = ["-m", "hpcsp", *words, "-o", out, "--resume", "--checkpoint-every", "0.01", "--quiet", "--threads", "1"]
    locks = f"{out.name}.partial/lock-*"
    before = set(out.parent.glob(locks))
    with tempfile.TemporaryFile("w+") as said:
        command = under_mpirun(ranks, *words) if ranks > 1 else [sys.executable, *map(str, words)]
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=said, stderr=said)
        while process.poll() is None and set(out.parent.glob(locks)) <= before:
            time.sleep(0.005)
        began = time.perf_counter()
        try:
            code = process.wait(lifetime or 600)
        except subprocess.TimeoutExpired:
            kill(process)
            assert lifetime, "the job hangs"
            return None
        said.seek(0)
        assert code == 0, said.read()
    return time.perf_counter() - began


def assert_same(found: Path, expected: Path) -> None:
    """Matrices must match bit for bit. Sums over sources may be added in another order."""
    with h5py.File(found) as ours, h5py.File(expected) as theirs:
        names: list[str] = []
        theirs.visit(names.append)
        for name in names:
            if isinstance(theirs[name], h5py.Dataset) and not name.startswith("per_rank"):
                np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-12 * ("/" in name), err_msg=name)


def kill_and_resume(folder: Path, rounds: int, seed: int) -> int:
    """Returns the number of kills that left a checkpoint behind."""
    chance, numbers = random.Random(seed), np.random.default_rng(seed)
    graph, out, resumed = folder / "graph.txt", folder / "out.h5", 0
    np.savetxt(graph, np.c_[numbers.integers(N, size=(6 * N, 2)), numbers.random(6 * N) + 0.01], ["%d", "%d", "%.6f"])
    durations: dict[str, float] = {}
    for number in range(rounds):
        name = list(JOBS)[number % len(JOBS)]
        words, expected = [*JOBS[name], graph], folder / f"{name}.h5"
        while name not in durations:  # The first run may have had to compile.
            compiled = expected.exists()
            expected.unlink(missing_ok=True)
            seconds = attempt(words, expected, 1, None) or 0
            durations |= {name: seconds} if compiled else {}
        kills = 0
        while (
            attempt(words, out, chance.randint(1, 3), chance.uniform(0.1, 1) * durations[name] if kills < 2 else None)
            is None
        ):
            kills += 1
            resumed += (folder / "out.h5.partial" / "state.npz").exists()
            if out.exists():
                assert_same(out, expected)  # A file under the output's name is whole.
        assert_same(out, expected)
        assert not (folder / "out.h5.partial").exists()
        out.unlink()
        print(f"round {number + 1}: {name}, killed {kills} times, same result", flush=True)
    return resumed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rounds", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        count = kill_and_resume(Path(scratch), arguments.rounds, arguments.seed)
    print(f"all rounds agree; {count} kills left a checkpoint to resume from")
