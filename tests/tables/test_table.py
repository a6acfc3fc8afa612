import datetime
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from meshdepth.errors import DataError, FileError, MeshDepthError, OptionError
from meshdepth.tables.numbers import number_in
from meshdepth.tables.select import choose_columns, find_column
from meshdepth.tables.table import read_table

FRAME = pd.DataFrame(
    {
        "name": ["Zoë", "Müller, J.", 'Ann "A" Lee', "Bob; Jr", "Eve", "Kim"],
        "größe": [1.75, -0.5, 2.0, 0.125, 3.5, -1.25],
        "income": [1234.5, 20000.25, 310.0, 4500.75, 999.0, 1e6],
    }
)
VALUES = FRAME.iloc[:, 1:].to_numpy()
CLEAN = FRAME.to_csv(index=False, lineterminator="\n")
GERMAN = FRAME.to_csv(index=False, sep=";", decimal=",", lineterminator="\n")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return read


def numbers(table):
    return np.column_stack([column.values for column in choose_columns(table, None, None)])


def names(table):
    return [column.name for column in table.columns]


def assert_is_frame(table):
    assert names(table) == list(FRAME)
    assert table.columns[0].cells == FRAME["name"].tolist()
    np.testing.assert_array_equal(numbers(table), VALUES)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("text", [CLEAN, GERMAN], ids=["commas", "semicolons"])
def test_encodings(read, text, encoding):
    table = read(text.encode(encoding))
    assert_is_frame(table)
    assert bool(table.notes) == (encoding == "cp1252")


LAYOUTS = {
    "tabs": FRAME.to_csv(index=False, sep="\t"),
    "tabs and decimal commas": FRAME.to_csv(index=False, sep="\t", decimal=","),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "semicolons and points": FRAME.to_csv(index=False, sep=";"),
    "bars": FRAME.to_csv(index=False, sep="|"),
    "spaces": FRAME.to_csv(index=False, sep=" "),
    "thousands": FRAME.to_csv(index=False, float_format="{:,}".format),
    "German thousands": GERMAN.replace("1234,5", "1.234,5").replace("20000", "20 000"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "title": "Survey of 2024\n\n" + CLEAN,
    "title with commas": "Survey, second wave, final\n" + CLEAN,
    "padded title": "Umfrage;;\nJahr;2024;\n;;\n" + GERMAN,
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "trailing delimiter": GERMAN.replace("\n", ";\n"),
    "declared delimiter": "sep=;\n" + GERMAN,
    "Markdown fence": f"```csv\n{CLEAN}```\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(read, layout):
    assert_is_frame(read(LAYOUTS[layout]))


@pytest.mark.parametrize("title", ["", "Survey\n"])
@pytest.mark.parametrize("text", [CLEAN, GERMAN], ids=["commas", "semicolons"])
def test_no_header(read, text, title):
    table = read(title + text.partition("\n")[2])
    assert names(table) == ["column_1", "column_2", "column_3"]
    np.testing.assert_array_equal(numbers(table), VALUES)


@pytest.mark.parametrize(
    ("text", "expected_names", "expected"),
    [
        ("x\n1,5\n2,25\n3\n", ["x"], [[1.5], [2.25], [3]]),
        ("1.5\n2.5\n", ["column_1"], [[1.5], [2.5]]),
        ("1,5\n2,25\n3,1\n", ["column_1", "column_2"], [[1, 5], [2, 25], [3, 1]]),
        ("# x y\n1.0  2.0\n3.0  5.0\n", ["x", "y"], [[1, 2], [3, 5]]),
        ("0,1\n0.5,2.5\n1.5,3.5\n", ["0", "1"], [[0.5, 2.5], [1.5, 3.5]]),
        ("land,2019,2020\nA,5,6\nB,7,9\n", ["land", "2019", "2020"], [[5, 6], [7, 9]]),
        (",x\n0,0.5\n1,1.5\n2,0.1\n", ["column_1", "x"], [[0.5], [1.5], [0.1]]),
        ('"x" "y"\n"1" 5 6\n"2" 7 9\n"3" 1 1\n', ["column_1", "x", "y"], [[5, 6], [7, 9], [1, 1]]),
        ("x,y\n1,\n2,NA\n3\n4,5\n", ["x", "y"], [[1, np.nan], [2, np.nan], [3, np.nan], [4, 5]]),
        ("NA,1.5\n2,3\n4,5\n", ["column_1", "column_2"], [[np.nan, 1.5], [2, 3], [4, 5]]),
        ("x,y\n1.234,5.678\n2.345,6.789\n", ["x", "y"], [[1.234, 5.678], [2.345, 6.789]]),
        ("x;y\n1,234;0,5\n2,345;1.000\n", ["x", "y"], [[1.234, 0.5], [2.345, 1000]]),
    ],
)
def test_small_tables(read, text, expected_names, expected):
    table = read(text)
    assert names(table) == expected_names
    np.testing.assert_array_equal(numbers(table), expected)


def test_units_totals_and_footnotes_are_kept_but_are_no_data(read):
    header, body = CLEAN.split("\n", 1)
    table = read(f"{header}\n,m,[EUR]\n{body}{header}\nTotal,5.625,1027044.5\n")
    assert names(table) == list(FRAME)
    assert np.flatnonzero(table.remarks).tolist() == [0, 7, 8]
    np.testing.assert_array_equal(numbers(table)[~table.remarks], VALUES)
    assert read("x,y\n1,2\n3,4\n5,7\nSource: a census\n").remarks.tolist() == [False] * 3 + [True]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("−3", -3),
        ("(1,234.50)", -1234.5),
        ("-$5", -5),
        ("12 %", 12),
        ("1'000", 1000),
        ("１．５", 1.5),
        (".5e1", 5),
    ],
)
def test_spellings_of_numbers(text, value):
    assert number_in(text, ".") == value


@pytest.mark.parametrize(
    "text", ["2024-03-01", "1.2.3", "12:30", "1_000", "1,5", "0x10", "5 kg", "--3", True]
)
def test_what_is_no_number(text):
    assert number_in(text, ".") is None


def test_options_settle_what_the_file_leaves_open(read):
    doubtful = "x;y\n1.234;2\n5.678;3\n"
    with pytest.raises(DataError, match=r"'1\.234' on line 2.*--decimal"):
        numbers(read(doubtful))
    assert numbers(read(doubtful, decimal=","))[:, 0].tolist() == [1234, 5678]
    assert numbers(read(doubtful, decimal="."))[:, 0].tolist() == [1.234, 5.678]
    assert names(read("400.5,500.5\n1,2\n3,4\n", header=True)) == ["400.5", "500.5"]
    assert len(read("0,1\n0.5,2.5\n", header=False).lines) == 2
    assert names(read("высота,y\n1,2\n".encode("cp1251"), encoding="cp1251")) == ["высота", "y"]
    assert names(read("x:y\n1:2\n", delimiter=":")) == ["x", "y"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("x,y\n", "no rows below"),
        ("a,b\nc,d\ne,f\n", "None of the columns 'a', 'b'"),
        (CLEAN.replace("0.125", "0.l25"), "'größe' has '0.l25' on line 5"),
        (CLEAN.partition("\n")[2].replace("1.75", "l.75"), "'l.75' on line 1"),
        (CLEAN.replace("3.5", "3,5"), "Line 6 .* has 4 cells"),
        ("x,y\n1,5,2,5\n3,5,4,5\n5,5,6,5\n", "Line 2 .* has 4 cells"),
        (CLEAN.replace("Eve", '"Eve'), "Line 6 .* quotes"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        (b"PK\x03\x04 cut short", "not a readable .xlsx"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted"),
        (CLEAN.encode("utf-16")[:-1], "not valid utf-16"),
    ],
    ids=range(12),
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(MeshDepthError, match=message):
        numbers(read(content))


def test_columns_by_name_or_position(read):
    table = read(CLEAN)
    assert find_column(table, "INCOME") is find_column(table, "3") is table.columns[2]
    with pytest.raises(DataError, match="The columns are 'name', 'größe', 'income'"):
        find_column(table, "age")
    with pytest.raises(DataError, match="'Zoë' on line 2"):
        choose_columns(table, ["name"], None)
    with pytest.raises(DataError, match="2 columns are named"):
        find_column(read("x,x\n1,2\n"), "x")


def test_workbook_with_a_cover_sheet_a_title_and_a_margin(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as writer:
        pd.DataFrame(["Read me"]).to_excel(writer, sheet_name="cover", header=False, index=False)
        FRAME.to_excel(writer, sheet_name="data", startrow=2, startcol=1, index=False)
        writer.sheets["data"]["B1"] = "Survey"
        FRAME.head(2).to_excel(writer, sheet_name="more", index=False)
    assert_is_frame(read_table(path))
    assert read_table(path).lines[0] == 4
    assert len(read_table(path, sheet="more").lines) == 2
    with pytest.raises(OptionError, match="'cover', 'data', 'more'"):
        read_table(path, sheet="other")


def test_workbook_dates_truth_values_and_uncomputed_formulas_are_no_numbers(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["x", "when", "ok", "twice"])
    for row in (2, 3, 4):
        book.active.append([row / 4, datetime.date(2024, 1, row), True, f"=2*A{row}"])
    book.save(tmp_path / "book.xlsx")
    table = read_table(tmp_path / "book.xlsx")
    assert numbers(table).tolist() == [[0.5], [0.75], [1]]
    assert table.columns[3].cells[0] == "=2*A2"


def test_arrays(tmp_path):
    path = tmp_path / "array.npy"
    for array in (VALUES, np.asfortranarray(VALUES.astype(">f4")), FRAME.iloc[:, 1:].to_records(index=False)):
        np.save(path, array)
        np.testing.assert_array_equal(numbers(read_table(path)), VALUES)
    np.save(path, np.array([3, 1, 2], np.uint8))
    assert numbers(read_table(path)).tolist() == [[3], [1], [2]]
    for array in (np.zeros((2, 2, 2)), np.zeros(3, complex), np.array([{}, 1]), np.zeros((0, 2))):
        np.save(path, array)
        with pytest.raises(FileError, match="Save"):
            read_table(path)
    np.save(path, VALUES)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(FileError, match="damaged"):
        read_table(path)


@settings(max_examples=300)
@given(st.binary(max_size=30) | st.text('019a,;.\t\n" -#', max_size=40).map(str.encode))
def test_any_content_is_read_or_refused(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "fuzz.csv"
    path.write_bytes(content)
    try:
        table = read_table(path)
        values = numbers(table)
    except MeshDepthError:
        return
    assert len(values) == len(table.lines)


def test_a_formula_whose_result_is_empty_text_is_missing(tmp_path):
    book = openpyxl.Workbook()
    for row in ["a", "b"], [1.5, 2], [2.5, '=""'], [3.5, 4]:
        book.active.append(row)
    book.save(tmp_path / "new.xlsx")
    with zipfile.ZipFile(tmp_path / "new.xlsx") as new, zipfile.ZipFile(tmp_path / "run.xlsx", "w") as run:
        for name in new.namelist():  # A spreadsheet program marks the result as text.
            run.writestr(name, new.read(name).replace(b'<c r="B3">', b'<c r="B3" t="str">'))
    np.testing.assert_array_equal(numbers(read_table(tmp_path / "run.xlsx"))[:, 1], [2, np.nan, 4])


def test_eurostat_marks(read):
    table = read(
        "geo\\time\t2020 \t2019 \nAT\t47.4 \t54.1 p\nBE\t: \t48.4 bep\nCY\t51.6 e\t: c\nDE\t3 \t4 \n"
    )
    np.testing.assert_array_equal(numbers(table), [[47.4, 54.1], [np.nan, 48.4], [51.6, np.nan], [3, 4]])
    assert "'51.6 e'" in table.notes[0]
    assert [number_in(text, ".") for text in ("2 m", "2 k", "2p")] == [None] * 3
