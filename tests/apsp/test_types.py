"""Distances are exact in a narrow type, and nothing overflows silently."""

import numpy as np
import pytest
from support import INF, as_dense, graph_of, random_graph, scipy_distances

import hpcsp
from hpcsp.cli.options import DTYPES


@pytest.mark.parametrize("method", ["floyd-warshall", "johnson"])
@pytest.mark.parametrize(
    ("edges", "dtype"),
    [
        ("0 1 200; 1 2 54", "uint8"),
        ("0 1 200; 1 2 55", "uint16"),
        ("0 1 1; 1 0 1; 1 2 1; 2 1 1; 0 2 99999999999", "uint8"),
        ("0 1 65000; 1 2 535", "int32"),
        ("0 1 2147483647", "int64"),
        ("0 1 -3; 1 2 5", "int8"),
        ("0 1 -300; 1 2 5", "int16"),
        ("0 1 0.5", "float64"),
    ],
)
def test_the_narrowest_proven_type(method, edges, dtype):
    graph = graph_of(edges)
    result = hpcsp.apsp(graph, method)
    assert result.distances.dtype == dtype
    assert np.array_equal(result.to_numpy(), scipy_distances(graph))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("dense", [False, True])
def test_every_type_on_request(dtype, dense):
    graph = random_graph(140, 500, heaviest=9)
    result = hpcsp.apsp(as_dense(graph) if dense else graph, "floyd-warshall", dtype)
    assert result.distances.dtype == dtype
    assert result.unreachable == (INF if "float" in dtype else np.iinfo(dtype).max)
    assert np.array_equal(result.to_numpy(), scipy_distances(graph))


@pytest.mark.parametrize("method", ["floyd-warshall", "naive", "product", "elimination"])
def test_float32_agrees_to_rounding(method):
    graph = random_graph(1200, 12_000, "real")
    np.testing.assert_allclose(hpcsp.apsp(graph, method, "float32").distances, scipy_distances(graph), rtol=1e-5)


@pytest.mark.parametrize("method", ["floyd-warshall", "johnson"])
@pytest.mark.parametrize(
    ("edges", "dtype", "complaint"),
    [
        ("0 1 200; 1 2 55", "uint8", "255 does not fit"),
        ("0 1 -1", "uint16", "-1 does not fit"),
        ("0 1 0.5", "int32", "not all weights are whole"),
        (f"0 1 {2**62}; 1 2 {2**62}", None, "float64"),
        (f"0 1 -{2**62}; 1 2 -{2**62}; 2 3 -9", None, "float64"),
        ("0 1 1e308; 1 2 1e308", None, "scale"),
        ("0 1 3e38; 1 2 3e38", "float32", "scale"),
        ("0 1 1", "float16", "dtype must be"),
    ],
)
def test_what_cannot_be_held_is_refused(tmp_path, method, edges, dtype, complaint):
    with pytest.raises(hpcsp.InputError, match=complaint):
        hpcsp.apsp(graph_of(edges), method, dtype, output=tmp_path / "out.h5")
    assert not list(tmp_path.iterdir())


def test_a_type_need_only_hold_what_is_asked_for():
    assert hpcsp.apsp(graph_of("0 1 200; 1 2 200"), dtype="uint8", targets=[1]).distances.tolist() == [
        [200],
        [0],
        [255],
    ]


def test_no_path_survives_a_search_in_a_narrower_type():
    ring = "; ".join(f"{v} {(v + 1) % 9} 200000000" for v in range(9))
    result = hpcsp.apsp(graph_of(f"{ring}; 0 4 99999999999", n=10), "naive")
    assert (result.distances.dtype, result.distance(0, 9)) == ("int64", INF)


def test_huge_whole_weights_as_floats():
    assert hpcsp.apsp(graph_of(f"0 1 {2**62}; 1 2 {2**62}"), dtype=float).distance(0, 2) == 2.0**63
