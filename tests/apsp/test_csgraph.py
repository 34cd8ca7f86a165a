"""`hpcsp.csgraph` against scipy, and against scipy's own installed tests."""

import importlib.util
import inspect
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse import csgraph as theirs
from support import as_scipy, random_graph

from hpcsp import csgraph as ours


def scipy_tests():
    """scipy's test module, with our functions in place of those it imported. None if scipy came without tests."""
    path = Path(theirs.__file__).parent / "tests" / "test_shortest_path.py"
    if not path.exists():
        return None
    spec = importlib.util.spec_from_file_location("scipy_shortest_path_tests", path)
    module = importlib.util.module_from_spec(spec)
    with pytest.MonkeyPatch.context() as patch:
        for name in ours.__all__:
            patch.setattr(theirs, name, getattr(ours, name))
        spec.loader.exec_module(module)
    return module


SCIPY_TESTS = scipy_tests()
globals().update(
    (f"test_scipy_{name[5:]}", test)
    for name, test in (vars(SCIPY_TESTS) if SCIPY_TESTS else {}).items()
    if name.startswith("test_") and "yen" not in name  # Yen's k shortest paths are not offered.
)


def test_those_tests_ran_on_our_functions():
    assert SCIPY_TESTS.dijkstra is ours.dijkstra
    assert theirs.dijkstra is not ours.dijkstra


@pytest.mark.parametrize("name", [name for name in ours.__all__ if name.islower()])
def test_signatures_match(name):
    # The compiled functions state theirs in the docstring.
    stated = getattr(theirs, name).__doc__.strip().partition(")")[0].partition("(")[2]
    names = [word.partition("=")[0].strip() for word in stated.split(",")]
    assert list(inspect.signature(getattr(ours, name)).parameters) == names


@pytest.mark.parametrize("method", ["auto", "FW", "D", "BF", "J"])
@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("dense", [True, False])
def test_same_arrays_as_scipy(method, directed, dense):
    matrix = as_scipy(random_graph(150, 400, "real"))
    matrix = matrix.toarray() if dense else matrix
    distances, parents = ours.shortest_path(matrix, method, directed, return_predecessors=True)
    expected, expected_parents = theirs.shortest_path(matrix, method, directed, return_predecessors=True)
    np.testing.assert_allclose(distances, expected, rtol=1e-13, strict=True)
    np.testing.assert_array_equal(parents, expected_parents, strict=True)


@pytest.mark.parametrize("indices", [3, [3], [[1, -1], [2, 2]], []])
def test_indices_shape_the_result(indices):
    matrix = as_scipy(random_graph(20, 50))
    np.testing.assert_array_equal(ours.dijkstra(matrix, indices=indices), theirs.dijkstra(matrix, indices=indices))


def test_repeated_entries_add_up_as_in_scipy():
    matrix = coo_array(([1.0, 2.0], ([0, 0], [1, 1])), shape=(2, 2))
    assert ours.dijkstra(matrix)[0, 1] == theirs.dijkstra(matrix)[0, 1] == 3


def test_nearest_source_within_a_limit():
    matrix = as_scipy(random_graph(80, 200, "real"))
    options = {"indices": [4, 9, 30], "min_only": True, "return_predecessors": True, "limit": 1.0}
    for found, expected in zip(ours.dijkstra(matrix, **options), theirs.dijkstra(matrix, **options), strict=True):
        np.testing.assert_allclose(found, expected, strict=True)
