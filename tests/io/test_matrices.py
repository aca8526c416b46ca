import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from tests.io.samples import MATRIX, MATRIX_FORMATS, lines, save
from tsc_vision.core.points import dense
from tsc_vision.io import InputError, read_matrix
from tsc_vision.io.tables.text import decode

TEXT = "name,a,b\nJosé,1.5,-2\nZoë,,1250.25\n"
SAVED = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.replace(",", "\t").encode("utf-16"),
    "windows-1252": TEXT.encode("cp1252"),
    "decimal commas": TEXT.replace(",", ";").replace(".", ",").encode(),
    "thousands": TEXT.replace("1250.25", '"1,250.25"').encode(),
    "title and blank rows": ("My data, 2024\n\n" + TEXT.replace("\n", "\n,,\n")).encode(),
    "declared separator": ("sep=;\n" + TEXT.replace(",", ";")).encode(),
    "spaces after commas": TEXT.replace(",", ", ").encode(),
    "units and a total": (TEXT.replace("b\n", "b\n,px,px\n") + "Total,1.5,1248.25").encode(),
    "ids last and notes": "a,b,note,name\n1.5,-2,fine,José\n,1250.25,,Zoë\n".encode(),
    "old line ends and spaces": TEXT.replace("\n", "\r").replace(",", " , ").encode(),
}


@pytest.mark.parametrize("name", MATRIX_FORMATS)
@given(factors=arrays(float, MATRIX.shape, elements=st.floats(-1e9, 1e9)))
def test_every_format_round_trips(tmp_path_factory, name, factors):
    path = tmp_path_factory.getbasetemp() / f"matrix-{name}"
    MATRIX_FORMATS[name](path, MATRIX * factors)
    np.testing.assert_array_equal(dense(read_matrix(path).values), MATRIX * factors)


@pytest.mark.filterwarnings("ignore:.*(--encoding|left out)")
@pytest.mark.parametrize("way", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, way):
    (tmp_path / "m.csv").write_bytes(SAVED[way])
    matrix = read_matrix(tmp_path / "m.csv")
    assert matrix.ids == ["José", "Zoë"]
    np.testing.assert_array_equal(matrix.values, [[1.5, -2], [np.nan, 1250.25]])


@given(names=st.lists(st.text("ÅÄÖßéµ°€−Иван山田🙂ab", min_size=1), min_size=2, max_size=5))
def test_valid_utf_8_is_never_taken_for_another_encoding(tmp_path_factory, names):
    path = tmp_path_factory.getbasetemp() / "names.txt"
    path.write_text(text := "".join(f"{name},1,2\n" for name in names), "utf-8")
    assert decode(path, None).splitlines() == text.splitlines()


def test_utf_16_without_a_mark_asks_for_its_encoding(tmp_path):
    (tmp_path / "m.csv").write_bytes(TEXT.encode("utf-16-le"))
    with pytest.raises(InputError, match="`encoding`"):
        read_matrix(tmp_path / "m.csv")
    assert read_matrix(tmp_path / "m.csv", encoding="utf-16-le").ids == ["José", "Zoë"]


def test_the_command_names_its_flags_where_the_library_names_arguments(run, tmp_path):
    lines(tmp_path / "my `best`.txt", "0,5,7", "1,4,4", "2,9,1")
    message = run.refusal("cluster", tmp_path / "my `best`.txt")
    assert "my `best`.txt" in message
    assert "--id-column or --no-id-column" in message


def test_a_guessed_code_page_is_said_and_can_be_set(tmp_path):
    (tmp_path / "m.csv").write_bytes("Иван,1,2\nОля,3,4\n".encode("cp1251"))
    with pytest.warns(UserWarning, match="`encoding`"):
        read_matrix(tmp_path / "m.csv")
    assert read_matrix(tmp_path / "m.csv", encoding="cp1251").ids == ["Иван", "Оля"]


@pytest.mark.parametrize(
    ("rows", "flag", "option", "first_row"),
    [
        (["0,5,7", "1,4,4", "2,9,1"], "`id_column`", {"id_column": True}, [5, 7]),
        (["0,1,2", "7,4,4", "2,9,1"], "`header`", {"header": True}, [7, 4, 4]),
        (["1,250\t7", "3,500\t4"], "`decimal`", {"decimal": ","}, [1.25, 7]),
    ],
)
def test_an_ambiguous_table_names_the_option_that_settles_it(
    tmp_path, rows, flag, option, first_row
):
    lines(tmp_path / "m.txt", *rows)
    with pytest.raises(InputError, match=flag):
        read_matrix(tmp_path / "m.txt")
    assert read_matrix(tmp_path / "m.txt", **option).values[0].tolist() == first_row


def test_several_arrays_need_a_name(tmp_path):
    save(tmp_path / "m.npz", a=np.eye(3), b=np.eye(4))
    with pytest.raises(InputError, match=r"a \(3, 3\), b \(4, 4\).*`variable`"):
        read_matrix(tmp_path / "m.npz")
    assert read_matrix(tmp_path / "m.npz", variable="b").values.shape == (4, 4)


def test_a_short_row_is_not_padded(tmp_path):
    lines(tmp_path / "m.csv", "5,2,3", "4,5", "7,8,9")
    with pytest.raises(InputError, match="line 2 has 2 cells"):
        read_matrix(tmp_path / "m.csv")
