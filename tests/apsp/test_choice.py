"""What `auto` chooses, and the paths through the methods that only larger graphs take."""

import logging

import numpy as np
import pytest
from support import as_dense, graph_of, random_graph, scipy_distances

import hpcsp
from hpcsp.graph.core import graph_from_edges


def grid(side, weights):
    cells = np.arange(side * side).reshape(side, side)
    low, high = np.r_[cells[:, :-1].flat, cells[:-1].flat], np.r_[cells[:, 1:].flat, cells[1:].flat]
    return graph_from_edges(cells.size, np.r_[low, high], np.r_[high, low], weights(2 * len(low)))


RANDOM = np.random.default_rng(0)
SHAPES = {
    "bfs": lambda: random_graph(2000, 30_000, "unit"),
    "product": lambda: random_graph(2500, 40_000, "real"),
    "elimination": lambda: grid(50, lambda m: RANDOM.integers(0, 9, m)),
    "floyd-warshall": lambda: graph_from_edges(300, *RANDOM.integers(300, size=(2, 90_000)), RANDOM.random(90_000) + 1),
}


@pytest.mark.parametrize("method", SHAPES)
def test_auto_follows_the_shape_and_says_why(method, caplog):
    graph = SHAPES[method]()
    with caplog.at_level(logging.INFO, "hpcsp"):
        result = hpcsp.apsp(graph, threads=2)
    assert result.method == method
    assert f"auto chose {method}: {result.attrs['reason']}" in caplog.text
    np.testing.assert_allclose(
        result.to_numpy()[::7], scipy_distances(graph, range(0, graph.n_vertices, 7)), rtol=1e-13
    )


def test_auto_searches_once_for_one_source():
    assert hpcsp.apsp(random_graph(20_000, 80_000), sources=[0]).method == "dijkstra"


def test_auto_keeps_within_memory(tmp_path):
    wide = random_graph(200_000, 300_000, "unit")
    assert hpcsp.apsp(wide, sources=range(64), targets=[0], memory="195M", threads=2).method == "dijkstra"
    weights = RANDOM.random((1500, 1500)) + 1
    assert hpcsp.apsp(weights).method == "floyd-warshall"
    sparse = as_dense(random_graph(3000, 9000, "real"))
    assert hpcsp.apsp(sparse, output=tmp_path / "out.h5", memory="200M").method != "floyd-warshall"


@pytest.mark.parametrize("method", ["product", "elimination"])
@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("weights", [[0, 1, 2, 3, 50, 100], [0.0, 1e-18, 0.1, 0.2, 0.3, 2.5]])
def test_pruning_keeps_tied_and_zero_edges(method, directed, weights):
    random = np.random.default_rng(1)
    chances = [0.01, 0.02, 0.1, 0.1, 0.37, 0.4]
    graph = graph_from_edges(
        400, *random.integers(400, size=(2, 6000)), random.choice(weights, 6000, p=chances), directed=directed
    )
    result = hpcsp.apsp(graph, method, sources=np.arange(4000) % 400)
    np.testing.assert_allclose(result.to_numpy()[-400:], scipy_distances(graph), rtol=1e-13)


@pytest.mark.parametrize("radius", [0, 1, 3, 50])
@pytest.mark.parametrize("heaviest", [1, 4])
def test_social_at_any_radius(radius, heaviest):
    graph = random_graph(1300, 1700, directed=False, heaviest=heaviest)
    assert np.array_equal(hpcsp.apsp(graph, "social", radius=radius).to_numpy(), scipy_distances(graph))


def test_a_radius_belongs_to_social():
    with pytest.raises(hpcsp.InputError, match="social alone"):
        hpcsp.apsp(graph_of("0 1"), "bfs", radius=2)


@pytest.mark.parametrize(
    ("name", "options", "methods"),
    [
        ("road/rome99.gr", {}, ["floyd-warshall", "elimination"]),
        ("road/cal.cedge", {"columns": "2,3,4", "directed": False}, ["auto"]),
        ("snap/wiki-Vote.txt", {}, ["bfs", "product"]),
        ("metis/hep-th.graph", {}, ["social", "elimination", "naive"]),
        ("konect/foodweb-baydry.konect", {}, ["floyd-warshall", "product"]),
    ],
)
def test_public_graphs(data, name, options, methods):
    graph = hpcsp.read_graph(data / name, **options)
    rows = np.arange(0, graph.n_vertices, max(1, graph.n_vertices // 600))
    expected = scipy_distances(graph, rows)
    for method in methods:
        np.testing.assert_allclose(hpcsp.apsp(graph, method, sources=graph.vertices[rows]).to_numpy(), expected, 1e-13)
