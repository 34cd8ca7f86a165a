"""What the benchmarks share: side-by-side timing, and the printing of ratios against their targets."""

import gc
import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any


def side_by_side(contenders: dict[str, Callable[[], Any]], repeats: int = 3, budget: float = 20) -> dict[str, float]:
    """The best time of each. They take turns, so that a noisy spell hits all; one stops once it has used `budget`."""
    times: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(repeats):
        for name, contender in contenders.items():
            if sum(times[name]) < budget:
                gc.collect()
                began = time.perf_counter()
                outcome = contender()
                times[name].append(time.perf_counter() - began)
                del outcome
    return {name: min(spent) for name, spent in times.items()}


def show(what: str, figure: float, *, least: float | None = None, most: float | None = None, detail: str = "") -> None:
    """Print one figure, and whether it meets its target."""
    verdict = ""
    if least is not None:
        verdict = f"target >= {least:g}: {'met' if figure >= least else 'MISSED'}"
    if most is not None:
        verdict = f"target <= {most:g}: {'met' if figure <= most else 'MISSED'}"
    print(f"{what:<58} {figure:9.2f}  {verdict:<22} {detail}".rstrip(), flush=True)


def under_mpirun(ranks: int, *words: Any) -> list[str]:
    """The command that runs this Python with `words` on several ranks."""
    mpirun = shutil.which("mpirun", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    return [mpirun or "mpirun", "-n", str(ranks), sys.executable, *map(str, words)]


def run_apsp(ranks: int | None, *words: Any, env: Any = None) -> dict[str, Any]:
    """The summary of a whole `apsp` command, and the `seconds` it took. No `ranks` means no launcher."""
    words = ("-m", "hpcsp", "apsp", *map(str, words), "--json", "--quiet", "--force")
    began = time.perf_counter()
    launched = [sys.executable, *words] if ranks is None else under_mpirun(ranks, *words)
    facts = json.loads(subprocess.run(launched, check=True, stdout=subprocess.PIPE, env=env).stdout)
    return facts | {"seconds": time.perf_counter() - began}
