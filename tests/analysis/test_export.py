import csv
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import graph_of, random_graph, scipy_distances

import hpcsp
from hpcsp.analysis import export, stored
from hpcsp.analysis.cells import label_cell, number_cells
from hpcsp.cli.options import DTYPES
from hpcsp.graph.core import graph_from_edges

CHAIN = "0 1 1; 1 2 2; 2 3 4"
FRAGILE = ["=1+1", "+1", "-a", "@SUM(A1)", "\t=1", " =1", "007", "1E5", "2310009E13", "1.10", "1/2", "50%", "'x"]
FRAGILE += ["SEPT2", "MARCH1", "Dec-1", "oct 4", "MEI1", "TRUE", "123456789012", str(2**63 - 1)]
STURDY = ["TP53", "NA", "São Paulo", "MARCKS", "SEPTIN2", "May", "0", "-5", "9000000000"]


def rows_of(text):
    return list(csv.reader(io.StringIO(text, newline="")))


@pytest.mark.parametrize("weights, dtype", [("whole", None), ("negative", None), ("real", None), ("real", "float32")])
def test_all_forms_hold_the_same_matrix(cli, solved, tmp_path, monkeypatch, weights, dtype):
    monkeypatch.setattr(stored, "BLOCK_ENTRIES", 70)
    monkeypatch.setattr(export, "CELLS_AT_ONCE", 7)
    graph = random_graph(20, 30, weights)
    path = solved(graph, dtype=dtype)
    cli("export", path, "-o", tmp_path / "floats.npy", "--float64")
    cli("export", path, "-o", tmp_path / "stored.npy")
    floats, kind = np.load(tmp_path / "floats.npy"), dtype or float
    np.testing.assert_allclose(floats, scipy_distances(graph), 1e-6)
    with hpcsp.open_result(path) as result:
        np.testing.assert_array_equal(np.load(tmp_path / "stored.npy"), result.distances[:], strict=True)
    assert np.array_equal(
        np.loadtxt(io.StringIO(cli("export", path).out), kind, delimiter=",", skiprows=1)[:, 1:], floats
    )
    long = np.loadtxt(io.StringIO(cli("export", path, "--long").out), kind, delimiter=",", skiprows=1)
    assert long.tolist() == [[u, v, floats[u, v]] for u in range(20) for v in range(20)]


@pytest.mark.parametrize("dtype", DTYPES)
def test_numbers_read_back_exactly(dtype):
    limits = np.finfo(dtype) if "float" in dtype else np.iinfo(dtype)
    values = np.array([limits.min, 0, 1 / 3 if "float" in dtype else limits.max - 1], dtype)
    cells = number_cells(np.append(values, np.array(np.inf if "float" in dtype else limits.max, dtype)))
    assert cells[-1] == "inf" and [values.dtype.type(cell) for cell in cells[:-1]] == list(values)


def test_chosen_rows_and_columns(cli, solved):
    path = solved(graph_of(CHAIN), sources=[2, 0, 2], targets=[3, 1])
    assert cli("export", path).out == "source,3,1\n2,4,inf\n0,7,1\n2,4,inf\n"
    assert cli("export", path, "--sources", "0,0,2", "--targets", "1,3,1").out == (
        "source,1,3,1\n0,1,7,1\n0,1,7,1\n2,inf,4,inf\n"
    )
    assert "not among the targets" in cli("export", path, "--targets", 2, code=2).err
    assert "near matches" in cli("export", path, "--sources", 9, code=2).err


@pytest.mark.parametrize("text", ["2 3\n0  3\n\n2 0\n", '\ufeffSource;Target;Note\r\n2;3;a\r\n"0"; 3;\r\n2;0;c'])
def test_listed_pairs(cli, solved, tmp_path, text):
    path, pairs = solved(graph_of(CHAIN)), tmp_path / "pairs.csv"
    pairs.write_text(text)
    assert cli("export", path, "--pairs", pairs).out == "source,target,distance\n2,3,4\n0,3,7\n2,0,inf\n"
    assert "255 in it means no path" in cli("export", path, "--pairs", pairs, "-o", tmp_path / "p.npy").err
    assert np.load(tmp_path / "p.npy").tolist() == [4, 7, 255]


@pytest.mark.parametrize("text, message", [("0 1\n2\n", "2: expected"), ("0,1\n0,7\n", "2: no vertex"), ("\n", "")])
def test_bad_pairs(cli, solved, tmp_path, text, message):
    (tmp_path / "pairs.txt").write_text(text)
    printed = cli("export", solved(graph_of(CHAIN)), "--pairs", tmp_path / "pairs.txt", code=2)
    assert "pairs.txt" in printed.err and message in printed.err and not printed.out


def test_huge_integers_are_never_rounded(cli, solved, tmp_path):
    path = solved(graph_of(f"0 1 {2**60 + 1}"))
    assert f"0,0,{2**60 + 1}\n" in cli("export", path).out
    assert "would round" in cli("export", path, "-o", tmp_path / "d.npy", "--float64", code=2).err
    assert not list(tmp_path.glob("d.npy*"))


def test_labels_stay_text(cli, solved, tmp_path):
    labels = [*FRAGILE, *STURDY, 'a,"b"\nc']
    path = solved(graph_from_edges(labels, [0], [1]))
    cli("export", path, "-o", tmp_path / "guarded.csv")
    text = (tmp_path / "guarded.csv").read_text()
    header, *rows = rows_of(text)
    assert header[0] == "\ufeffsource"
    assert header[1:] == [row[0] for row in rows] == ["'" * (label in FRAGILE) + label for label in labels]
    cli("export", path, "-o", tmp_path / "raw.csv", "--raw-labels")
    assert rows_of((tmp_path / "raw.csv").read_text())[0] == ["source", *labels]


@given(st.text(min_size=1).filter(lambda text: "\0" not in text))
def test_a_guarded_label_can_be_recovered(label):
    ((cell,),) = rows_of(label_cell(label, raw=False))
    assert cell.removeprefix("'") == label
    assert cell[0].isalpha() or cell[0] == "'" or str(int(cell)) == cell


def test_centralities(cli, solved, tmp_path):
    graph = graph_of("0 1; 1 2; 3 4", n=6, directed=False)
    path = solved(graph, hpcsp.centrality)
    assert len(rows_of(cli("export", path).out)[0]) == 6
    out = cli("export", path, "--measures", "betweenness,closeness", "--sources", "1,5").out
    assert out == "vertex,betweenness,closeness\n1,1.0,0.4\n5,0.0,0.0\n"
    cli("export", path, "--measures", "closeness", "-o", tmp_path / "c.npy")
    np.testing.assert_allclose(np.load(tmp_path / "c.npy")[:, 0], [4 / 15, 0.4, 4 / 15, 0.2, 0.2, 0])
    assert "only closeness" in cli("export", path, "--measures", "degree", code=2).err
    assert "is for distances" in cli("export", path, "--long", code=2).err
    assert "betweenness_estimate" in cli("export", solved(graph, hpcsp.centrality, samples=2)).out


def test_outputs_are_not_replaced_by_accident(cli, solved, tmp_path):
    path, output = solved(graph_of(CHAIN)), tmp_path / "d.csv"
    output.write_text("mine")
    assert "--force" in cli("export", path, "-o", output, code=2).err and output.read_text() == "mine"
    cli("export", path, "-o", output, "--force")
    assert output.read_text() == cli("export", path).out
    assert ".csv or .npy" in cli("export", path, "-o", tmp_path / "d.xlsx", code=2).err
    path.replace(output)
    assert "is the input" in cli("export", output, "-o", output, "--force", code=2).err
