"""The parallel Dijkstras on a GPU, against exact arithmetic, scipy and the same methods on the CPU."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import (
    CASES,
    assert_tree,
    exact_row,
    graph_of,
    random_graph,
    run,
    run_here,
    scipy_distances,
    small_graphs,
    write_edges,
)

import hpcsp
from hpcsp.solvers.sssp.methods import METHODS

pytestmark = pytest.mark.usefixtures("cuda")
ON_GPU = [name for name, method in METHODS.items() if method.cuda]
SHORT = [name for name, (edges, *_) in CASES.items() if " -" not in edges and "long" not in name]


@pytest.mark.parametrize("method", ON_GPU)
@pytest.mark.parametrize("case", SHORT)
def test_cases(case, method):
    edges, options, expected = CASES[case]
    result = hpcsp.sssp(graph_of(edges, **options), 0, method, device="cuda")
    assert result.to_numpy().tolist() == [expected]


@pytest.mark.parametrize("method", ON_GPU)
@settings(max_examples=10)
@given(graph=small_graphs(st.sampled_from([0, 1, 2, 7, 2**55 + 1])))
def test_whole_weights_are_exact(graph, method):
    result = hpcsp.sssp(graph, 0, method, device="cuda")
    assert result.distances[0].tolist() == [min(length, result.unreachable) for length in exact_row(graph, 0)]


@pytest.mark.parametrize("method", ON_GPU)
@pytest.mark.parametrize(("weights", "directed"), [("whole", True), ("real", False)])
def test_each_method_takes_the_rounds_of_its_cpu_form(method, weights, directed):
    graph, sources = random_graph(21, 60, weights, directed, heaviest=9), [3, 20]
    on_gpu, on_cpu = (hpcsp.sssp(graph, sources, method, device=d, predecessors=True) for d in ("cuda", "cpu"))
    np.testing.assert_allclose(on_gpu.to_numpy(), scipy_distances(graph, sources), 1e-14)
    assert on_gpu.distances.dtype == on_cpu.distances.dtype and np.array_equal(on_gpu.distances, on_cpu.distances)
    assert_tree(graph, 20, on_gpu.to_numpy()[1], on_gpu.predecessors[1])
    assert (on_gpu.method, on_gpu.attrs["device"], on_cpu.attrs["device"]) == (method, "cuda", "cpu")
    assert on_gpu.attrs["rounds"] == on_cpu.attrs["rounds"]
    if METHODS[method].pulls:  # Every unsettled vertex pulls, and on the CPU only the frontier's successors do.
        assert on_gpu.attrs["edges_relaxed"] > on_cpu.attrs["edges_relaxed"]
    else:
        assert on_gpu.attrs["edges_relaxed"] == on_cpu.attrs["edges_relaxed"]


@pytest.mark.parametrize(("threads", "blocks"), [(1, 1), (2, 3), (16, 1), (8, 9)])
def test_the_reduction_finds_the_minimum_in_any_thread(gpu, threads, blocks):
    from hpcsp.kernels.cuda.dijkstra import minimum
    from hpcsp.solvers.cuda.gpu import Shape, upload

    n, gpu = 19, gpu._replace(shape=Shape(threads, blocks))
    for nearest in range(1, n):
        distances, least = np.full(n, 9.0), upload(np.array([np.inf]))
        distances[0], distances[nearest] = 0, 2
        unsettled, margins = upload(np.arange(n) > 0), upload(np.arange(n) / 4)
        gpu.over(minimum, n, shared=8)(np.inf, margins, upload(distances), unsettled, least)
        assert least.copy_to_host()[0] == 2 + nearest / 4


def test_a_large_graph(cuda, gpu):
    if gpu.kinds == "simulator":
        pytest.skip("too large for the simulator")
    graph = random_graph(1_200_000, 6_000_000)
    expected = scipy_distances(graph, [0])
    for method in ON_GPU:
        assert np.array_equal(hpcsp.sssp(graph, 0, method, device="cuda").to_numpy(), expected)


def test_auto_says_what_it_chose(tmp_path, capsys):
    path, output = write_edges(tmp_path / "graph.txt", random_graph(9, 30, "unit")), tmp_path / "out.h5"
    printed = run_here(capsys, "sssp", path, "--source", 0, "--device", "cuda", "-o", output, "--json")
    facts = json.loads(printed.out)
    assert (facts["method"], facts["device"]) == ("crauser", "cuda") and facts["gpus"]
    assert "auto chose crauser: of the methods with a GPU form" in printed.err
    assert ("simulator" in printed.err) == (facts["gpus"] == "simulator")
    run_here(capsys, "verify", output)


@pytest.mark.parametrize("method", ["auto", "crauser"])
def test_negative_edges_are_refused(method):
    with pytest.raises(hpcsp.InputError, match="no GPU method can take negative edges, and one weighs -2; use --dev"):
        hpcsp.sssp(graph_of("0 1 3; 1 2 -2"), 0, method, device="cuda")


def test_ranks_share_out_the_sources(tmp_path):
    graph, output = random_graph(8, 24), tmp_path / "out.h5"
    path = write_edges(tmp_path / "graph.txt", graph)
    run("sssp", path, "--source", "5,2", "--method", "martin-predecessor", "--device", "cuda", "-o", output, ranks=3)
    with hpcsp.open_result(output) as result:
        assert np.array_equal(result.to_numpy(), scipy_distances(graph, [5, 2]))
        assert (result.attrs["ranks"], result.attrs["device"]) == (3, "cuda")
