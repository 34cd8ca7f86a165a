"""Launchers, limits, caches and file systems that are not as one would wish."""

import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT, environment, graph_of, launcher, run, run_here

import hpcsp
from hpcsp.parallel import resources
from hpcsp.parallel.resources import Seat, core_share, memory_allowance

SAMPLE = ROOT / "inputs" / "harbours.txt"


def test_a_launcher_whose_ranks_mpi_does_not_see(tmp_path):
    env = {"SLURM_STEP_NUM_TASKS": 4, "SLURM_PROCID": 0}
    said = run("apsp", SAMPLE, "-o", tmp_path / "out.h5", env=env, code=2).stderr
    assert "srun started 4 ranks" in said and "--mpi=pmi2" in said
    assert not list(tmp_path.iterdir())


def test_a_serial_run_in_a_larger_allocation_needs_no_mpi(tmp_path):
    env = {"SLURM_NTASKS": 64, "SLURM_PROCID": 0, "MPI4PY_LIBMPI": tmp_path / "absent.so"}
    facts = json.loads(run("apsp", SAMPLE, "-o", tmp_path / "out.h5", "--json", env=env).stdout)
    assert facts["ranks"] == 1
    assert "no MPI library" in run("doctor", env=env).stdout
    assert "[mpich]" in run("apsp", SAMPLE, "-o", tmp_path / "more.h5", env=env, ranks=2, code=2).stderr


COUNT_COMPILATIONS = """
import numpy as np
from hpcsp.kernels.csr import transpose
from hpcsp.graph.csr import CSR

reverse = CSR(np.array([0, 1, 1]), np.array([1], np.int32), np.ones(1)).transposed()
print(f"{sum(transpose.stats.cache_misses.values())}{reverse.indptr[1]}", end="", flush=True)
"""


def test_one_rank_compiles_into_an_empty_shared_cache(tmp_path):
    words = [*launcher(4), sys.executable, "-c", COUNT_COMPILATIONS]
    done = subprocess.run(words, env=environment(NUMBA_CACHE_DIR=tmp_path), capture_output=True, text=True, check=True)
    assert sorted(done.stdout) == [*"0000000", "1"]
    (kernel,) = (tmp_path / "hpcsp").iterdir()
    kernel.write_bytes(kernel.read_bytes()[:-9])  # A damaged entry is compiled again.
    assert subprocess.check_output(words[3:], env=environment(NUMBA_CACHE_DIR=tmp_path)) == b"10"


def test_a_read_only_install_and_home(small_disk, tmp_path):
    shutil.copytree(ROOT / "hpcsp", small_disk / "hpcsp", ignore=shutil.ignore_patterns("__pycache__"))
    subprocess.run(["mount", "-o", "remount,ro", small_disk], check=True)
    env = {"HOME": small_disk, "XDG_CACHE_HOME": "", "NUMBA_CACHE_DIR": ""}
    run("apsp", SAMPLE, "--unweighted", "-o", tmp_path / "out.h5", env=env, cwd=small_disk)
    with hpcsp.open_result(tmp_path / "out.h5") as result:
        assert result.distance("Alder", "Dune") == 2
    assert "NUMBA_CACHE_DIR" in run("doctor", env=env, cwd=small_disk).stdout


NO_LOCKS = """
#include <errno.h>
int flock(int descriptor, int operation) { errno = NUMBER; return -1; }
int lockf(int descriptor, int command, long length) { errno = NUMBER; return -1; }
"""


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.parametrize("number", [37, 524])
def test_a_file_system_without_locks(small, tmp_path, number):
    library, out = tmp_path / "no_locks.so", tmp_path / "out.h5"
    subprocess.run(
        ["cc", "-shared", "-xc", f"-DNUMBER={number}", "-o", library, "-"], input=NO_LOCKS.encode(), check=True
    )
    run("apsp", small.path, "-o", out, ranks=2, env={"LD_PRELOAD": library})
    small.assert_solved(out)
    assert "300" in run("info", out, env={"LD_PRELOAD": library}).stdout
    plain = [sys.executable, "-c", f"import h5py; h5py.File({str(out)!r})"]
    assert subprocess.run(plain, env=environment(LD_PRELOAD=library), capture_output=True).returncode  # It does bite.


@pytest.fixture
def control_group(tmp_path, monkeypatch):
    """Lays out control groups: the lines of /proc/self/cgroup, and the files under the root."""

    def lay_out(listing, files):
        (tmp_path / "list").write_text(listing)
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        resources._cgroup_values.cache_clear()

    monkeypatch.setattr(resources, "CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(resources, "CGROUP_LIST", tmp_path / "list")
    for name in [name for name in os.environ if name.startswith("SLURM")]:
        monkeypatch.delenv(name)
    lay_out("", {})
    yield lay_out
    resources._cgroup_values.cache_clear()


@pytest.mark.parametrize(
    ("cores", "share"),
    [([range(16)] * 4, 4), ([range(7)] * 2, 3), ([range(8), range(8, 16)], 8), ([[0], [1]], 1), ([range(2)] * 64, 0)],
)
def test_threads_are_a_share_of_the_allowed_cores(control_group, cores, share):
    seats = [Seat("node", frozenset(allowed)) for allowed in cores]
    assert int(core_share(seats[0], seats)) == share


def test_quotas_cap_the_threads(control_group, monkeypatch):
    seat = Seat("node", frozenset(range(64)))
    control_group("0::/job/step\n", {"job/cpu.max": "600000 100000\n", "job/step/cpu.max": "max 100000\n"})
    assert core_share(seat, [seat] * 2) == 3
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "2")
    assert core_share(seat, [seat] * 2) == 2


@pytest.mark.parametrize(
    ("listing", "files", "variables", "source"),
    [
        ("0::/job/step\n", {"job/memory.max": "209715200\n", "job/step/memory.max": "max\n"}, {}, "control group"),
        ("4:memory:/job\n3:cpu:/\n", {"memory/job/memory.limit_in_bytes": "209715200\n"}, {}, "control group"),
        ("", {}, {"SLURM_MEM_PER_NODE": "200"}, "SLURM's --mem"),
        ("", {}, {"SLURM_MEM_PER_CPU": "50", "SLURM_CPUS_ON_NODE": "4"}, "--mem-per-cpu"),
    ],
)
def test_a_job_beyond_a_memory_limit_is_refused(control_group, monkeypatch, listing, files, variables, source):
    control_group(listing, files)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert memory_allowance(4).size == 50 << 20
    with pytest.raises(hpcsp.ResourceError, match=f"needs 2.. MiB of memory, and .*{source}.* leaves it 200 MiB"):
        hpcsp.apsp(graph_of("0 1 0.5", n=4000), "dijkstra")


def test_a_matrix_that_cannot_fit_says_what_would_help(tmp_path, capsys):
    (tmp_path / "big.gr").write_text("p sp 100000 1\na 1 2 0.5\n")
    words = ("apsp", tmp_path / "big.gr", "--method", "floyd-warshall", "-o", tmp_path / "out.h5", "--memory", "1G")
    said = run_here(capsys, *words, code=2).err
    assert re.search(r"needs 7[5-7]\.\d GiB", said) and "ranks" in said and "--dtype float32" in said
    assert [path.name for path in tmp_path.iterdir()] == ["big.gr"]


def test_offsets_beyond_two_to_the_31(tmp_path):
    """More than 46,340 vertices. Only the last rows and columns hold anything but "no path"."""
    n = 46_400
    graph = graph_of(f"{n - 1} {n - 2}; {n - 2} 0; 0 {n - 3}", n=n)
    if shutil.disk_usage(tmp_path).free < 2 * n * n:
        pytest.skip("needs 4 GB of disk")
    try:
        with hpcsp.apsp(graph, "bfs", output=tmp_path / "out.h5") as result:
            assert result.distances[n - 1, [0, n - 4, n - 3, n - 2, n - 1]].tolist() == [2, 255, 3, 1, 0]
            assert np.flatnonzero(result.distances[n - 4] != 255).tolist() == [n - 4]
            assert result.statistics["pairs"] == 6
    finally:
        (tmp_path / "out.h5").unlink(missing_ok=True)
