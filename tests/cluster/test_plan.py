import json

import pytest
from support import run, run_here

from hpcsp.parallel.grid import grid_for, grid_shape
from hpcsp.planning.forecast import tile_traffic


def plan(capsys, *words):
    return json.loads(run_here(capsys, "plan", *words, "--json", "--disk-speed", "1G").out)


@pytest.mark.parametrize(("method", "ranks"), [("floyd-warshall", 4), ("floyd-warshall", 3), ("auto", 2)])
def test_the_plan_matches_the_run(large, tmp_path, capsys, method, ranks):
    options = (large.path, "--method", method, "--threads", 1)
    planned = plan(capsys, *options, "--ranks", ranks)
    ran = json.loads(run("apsp", *options, "-o", tmp_path / "out.h5", "--json", ranks=ranks).stdout)
    assert (planned["method"], planned["dtype"]) == (ran["method"], ran["dtype"])
    assert planned["output_size"] == pytest.approx((tmp_path / "out.h5").stat().st_size, rel=0.01)
    if planned["grid"]:
        assert planned["bytes_sent_per_rank"] == pytest.approx(ran["bytes_sent"] / ranks, rel=0.05)


def test_a_plan_for_a_million_vertices(capsys):
    planned = plan(capsys, "--vertices", 10**6, "--ranks", 4096, "--threads", 16, "--dtype", "float32")
    assert planned["grid"] == [64, 64]
    assert planned["output_size"] == pytest.approx(4e12, rel=1e-4)
    assert 4e12 / 4096 < planned["memory_per_rank"] < 1.25 * 4e12 / 4096 + 350e6
    assert {"#SBATCH --ntasks=4096", "#SBATCH --cpus-per-task=16"} < set(planned["sbatch"])


def test_a_plan_that_does_not_fit(capsys):
    said = run_here(capsys, "plan", "--vertices", 50_000, "--memory", "1G", "--disk-speed", "1G", code=2)
    assert "floyd-warshall" in said.out and "more than --memory" in said.err


def test_traffic_falls_as_the_root_of_the_ranks():
    scaled = [tile_traffic(grid_for(10**6, ranks), 1, False) * ranks**0.5 / 1e12 for ranks in (256, 1024, 4096)]
    assert scaled == pytest.approx([2, 2, 2], rel=0.04)


@pytest.mark.parametrize("ranks", [1, 2, 6, 7, 64])
@pytest.mark.parametrize("n", [1, 128, 900])
def test_every_entry_has_one_owner(ranks, n):
    grids = [grid_for(n, ranks, rank) for rank in range(ranks)]
    assert sum(len(grid.rows.vertices()) * len(grid.columns.vertices()) for grid in grids) == n * n
    for rank, grid in enumerate(grids):
        assert (grid.rows.parts, grid.columns.parts) == grid_shape(ranks)
        assert all(grid.owner(i, j) == rank for i in grid.rows.tiles for j in grid.columns.tiles)
        assert grid.rows.local(grid.rows.vertices()).tolist() == list(range(len(grid.rows.vertices())))
