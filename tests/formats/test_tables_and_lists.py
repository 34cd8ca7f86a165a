import csv

import numpy as np
import pytest

from hpcsp import InputError
from hpcsp.formats.lists import read_labels
from hpcsp.formats.tables import read_table

CLEAN = "kind,gene,liver,heart,lung\na,NA,1.5,-2,NA\na,007,,4e2,6\nb,São,7,8.25,9\n"
VALUES = [[1.5, -2, np.nan], [np.nan, 400, 6], [7, 8.25, 9]]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r").encode("cp1252"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", " ; ").replace(".", ","),
        "Expression, 2020\nmade by hand,,,,\n\n" + CLEAN.replace("\n", "\n,,,,\n"),
        "#1.2\n3\t3\n" + CLEAN.replace(",", "\t"),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("liver,heart,lung", "2019,2020,2021"),
        CLEAN.replace("lung\n", "lung\n,,mg,mg,mg\n"),
        CLEAN.partition("\n")[2],
        "# " + CLEAN,
        '"liver" "heart" "lung"\n"NA" 1.5 -2 NA\n"007" NA 400 6\n"São" 7 8.25 9\n',
        ",gene,x,y,z\n0,NA,1.5,-2,\n1,007,,400,6\n2,São,7,8.25,9\n",
    ],
)
def test_a_table_reads_the_same_however_it_is_saved(put, content):
    table = read_table(put(content))
    assert table.labels.tolist() == ["NA", "007", "São"]
    np.testing.assert_array_equal(table.values, VALUES)


@pytest.mark.parametrize(
    ("text", "options", "labels", "values"),
    [
        ("4\n4\n9\n10\n", {}, [0, 1, 2, 3], [[4], [4], [9], [10]]),
        ("1,2,3\n2,4,7\n", {}, [0, 1], [[1, 2, 3], [2, 4, 7]]),
        ("0,1,2\n0.5,4,7\n", {}, [0], [[0.5, 4, 7]]),
        ("x\n4\n5\n", {}, [0, 1], [[4], [5]]),
        ("id,x\n70,1\n50,2\n", {}, [70, 50], [[1], [2]]),
        ("code,x\n070,1\n050,2\n", {}, ["070", "050"], [[1], [2]]),
        ("n,x,y\n70,1,3\n50,2,4\n", {"label": "N", "exclude": ["3"]}, [70, 50], [[1], [2]]),
        ("g,x,y\na,1,3\na,2,4\n", {}, [0, 1], [[1, 3], [2, 4]]),
        ("g,x,y,z\na,1,3,5\na,2,4,6\n", {"transpose": True, "exclude": ["y"]}, ["x", "z"], [[1, 2], [5, 6]]),
    ],
)
def test_meaning(put, text, options, labels, values):
    table = read_table(put(text), **options)
    assert (table.labels.tolist(), table.values.tolist(), table.values.dtype) == (labels, values, np.float64)


def test_left_out_columns_get_a_notice(put, caplog):
    read_table(put(CLEAN))
    assert "left out 1 text column: 'kind'" in caplog.text


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CLEAN.replace("8.25", "8.2.5"), {}, ":4: the value '8.2.5' is not a number"),
        (CLEAN.replace("-2", "low"), {}, ":2: the value 'low'"),
        (CLEAN.replace("8.25", "inf"), {}, ":4: the value in 'heart' is infinite"),
        (CLEAN[:-3], {}, ":4: expected 5 columns.*truncated"),
        ("a,1,2\nb,3\nc,4,5\n", {}, ":2: expected 3 columns"),
        ("a,1\nb,3,4\nc,4,5\n", {}, ":1: expected 3 columns"),
        (CLEAN, {"label": "kind"}, ":3: the name 'a' occurs twice, first on line 2"),
        (CLEAN, {"exclude": ["kidney"]}, "no column is called 'kidney'"),
        ("a,b\nc,d\n", {}, "no column of numbers"),
    ],
)
def test_refusal(put, text, options, message):
    with pytest.raises(InputError, match=message):
        read_table(put(text), **options)


def test_npy(tmp_path):
    np.save(tmp_path / "t.npy", np.arange(6, dtype=np.int16).reshape(2, 3))
    table = read_table(tmp_path / "t.npy", exclude=["2"], transpose=True)
    assert (table.labels.tolist(), table.values.tolist()) == ([0, 1], [[0, 3], [2, 5]])


def test_expression_table(data):
    with open(path := data / "expr/data_set_ALL_AML_train.csv", newline="") as file:
        rows = list(csv.reader(file))[1:]
    table = read_table(path)
    assert table.labels.tolist() == [row[1] for row in rows]
    np.testing.assert_array_equal(table.values, np.array([row[2::2] for row in rows], float))


def test_labels_in_an_argument():
    assert read_labels('007, NA,"Smith, J",007,') == ["007", "NA", "Smith, J", "007"]
    for argument in ("", " , ", "@", "@absent"):
        with pytest.raises(InputError):
            read_labels(argument)


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ("São Paulo\r\n\r\n NA \r\n007\r\n".encode("utf-16"), ["São Paulo", "NA", "007"]),
        ("São Paulo\n".encode("cp1252"), ["São Paulo"]),
        ('# chosen\nSmith, J\n"Doe, K",\n#tag\n', ["Smith, J", "Doe, K", "#tag"]),
        ("a;b;a\n", ["a", "b", "a"]),
        ("3 1 3", ["3", "1", "3"]),
        ("My list\n3\n1\n", ["3", "1"]),
        ("source\nsink\n", ["source", "sink"]),
        ("My list\nnote;Name\nx;Ana\n;Bo\n", ["Ana", "Bo"]),
    ],
)
def test_labels_in_a_file(put, content, labels):
    assert read_labels(f"@{put(content)}") == labels


def test_two_columns_of_numbers_are_no_list(put):
    with pytest.raises(InputError, match=":1: expected one label"):
        read_labels("@" + str(put("1,5\n2,7\n")))
