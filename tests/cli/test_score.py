import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import meshdepth as md


@pytest.fixture
def frame(run):
    points = np.random.default_rng(0).normal(size=(150, 2)).round(4) * (1, 1000)
    points[7] = 9, -9000
    frame = pd.DataFrame(
        {"name": [f"é{row}" for row in range(150)], "x": points[:, 0], "y": points[:, 1].round(1)}
    )
    frame.to_csv("data.csv", index=False)
    return frame


def test_scores_are_those_of_the_estimator(run, frame):
    result = run("score", "data.csv", "-o", "scored.csv", "--plot", "data.png")
    scored = pd.read_csv("scored.csv")
    pd.testing.assert_frame_equal(scored.iloc[:, :3], frame)
    assert list(scored)[3:] == ["depth", "depth_rank", "outlier"]
    np.testing.assert_allclose(scored["depth"], md.EikonalDepth().fit(frame[["x", "y"]]).depth_, rtol=1e-9)
    assert scored["depth_rank"].tolist() == scored["depth"].rank(ascending=False, method="min").tolist()
    assert (scored["depth_rank"][7], scored["outlier"][7], scored["outlier"].sum()) == (150, 1, 8)
    assert "used      'x', 'y'\nleft out  'name'" in result.stdout
    assert "outliers  8, the shallowest 5% (lines 9, " in result.stdout
    assert Path("data.png").read_bytes().startswith(b"\x89PNG")


def test_a_spreadsheet_export_gives_the_same_file_as_a_clean_one(run, frame):
    text = frame.to_csv(index=False, sep=";", decimal=",", lineterminator="\r\n")
    Path("export.csv").write_bytes(f"Messung;;\r\n;;\r\n{text};;\r\n".encode("utf-16"))
    assert run("score", "export.csv").stdout == run("score", "data.csv").stdout


def test_missing_values_are_kept_unscored_and_counted(run, frame):
    frame.loc[[0, 20], "y"] = np.nan
    frame.to_csv("data.csv", index=False)
    result = run("score", "data.csv")
    scored = pd.read_csv(io.StringIO(result.stdout))
    assert scored.index[scored[["depth", "depth_rank", "outlier"]].isna().all(axis=1)].tolist() == [0, 20]
    assert scored["depth_rank"].max() == 148
    assert "2 rows with a missing value (lines 2, 22)" in result.stderr
    assert "150 of 150" in run("score", "data.csv", "--columns", "x").stderr


def test_by_class(run, frame):
    frame["side"] = np.where(frame["x"] > 0, 1, 2).astype(object)
    frame.loc[3, "side"] = None
    frame.to_csv("data.csv", index=False)
    result = run("score", "data.csv", "--by", "side", "-o", "scored.tsv")
    scored = pd.read_csv("scored.tsv", sep="\t")
    assert "used      'x', 'y'\n" in result.stdout
    assert scored.index[scored["depth"].isna()].tolist() == [3]
    assert scored.groupby("side")["depth_rank"].min().tolist() == [1, 1]
    assert scored["depth"].corr(scored["x"].abs(), method="spearman") > 0.7


def test_a_column_called_depth_is_data(run, frame):
    frame.rename(columns={"y": "depth"}).to_csv("data.csv", index=False)
    result = run("score", "data.csv", "-o", "scored.csv")
    scored = pd.read_csv("scored.csv")
    assert list(scored) == ["name", "x", "depth", "depth_2", "depth_rank", "outlier"]
    assert scored["depth"].tolist() == frame["y"].tolist()
    assert "'x', 'depth'" in result.stdout
    assert "depth_2" in result.stderr


def test_many_columns_in_an_array(run):
    values = np.random.default_rng(1).normal(size=(60, 5))
    np.save("data.npy", values)
    run("score", "data.npy", "-o", "scored.npy", "--plot", "data.png", "--contamination", 0.2)
    scored = np.load("scored.npy")
    assert np.array_equal(scored["column_5"], values[:, 4])
    assert scored["outlier"].sum() == 12


def test_identifiers_are_left_out_unless_chosen(run, frame):
    serial = np.random.default_rng(0).permutation(150)
    identifiers = {"Patient ID": serial // 2, "siteId": serial, "Nr.": serial}
    measures = {"lipid": serial, "clutch number": serial % 7, "ID (mm)": serial / 4}
    frame.assign(**identifiers, **measures).to_csv("data.csv", index=False)
    summary = run("score", "data.csv").stderr
    assert "used      'x', 'y', 'lipid', 'clutch number', 'ID (mm)'\n" in summary
    assert summary.count("(an identifier)") == 3
    assert "used      'Nr.'\n" in run("score", "data.csv", "--columns", "Nr.").stderr


@pytest.mark.parametrize(
    ("cells", "flags", "message"),
    [
        ([-999] * 20 + list(range(130)), [], "-999 in 20 of its cells"),
        ([1] * 20 + [0] * 130, [], "only two values"),
        (list(range(150)), [], "only counts the rows"),
        (list(range(50)) * 3, ["--by", "extra"], "50 of the 50 classes"),
    ],
)
def test_a_misleading_column_gets_a_warning(run, frame, cells, flags, message):
    frame.assign(extra=cells).to_csv("data.csv", index=False)
    assert message in run("score", "data.csv", *flags).stderr


def test_dates_stay_dates_and_fit_their_column(run, frame):
    frame.assign(day=pd.date_range("2024", periods=150)).to_excel("data.xlsx", index=False)
    assert ",2024-01-02," in run("score", "data.xlsx").stdout
    run("score", "data.xlsx", "-o", "scored.xlsx")
    sheet = openpyxl.load_workbook("scored.xlsx").active
    assert sheet["D2"].is_date
    assert sheet.column_dimensions["D"].width == len("2024-01-02") + 2


FORMULAS = ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =A1", "\t=A1"]


@pytest.fixture
def risky(frame):
    frame = frame.head(len(FORMULAS)).assign(name=FORMULAS, code=["007", "12345678901234567890"] * 3)
    frame.rename(columns={"name": "=name"}).to_csv("data.csv", index=False, quoting=1)
    return frame


def test_formulas_stay_text_in_csv(run, risky):
    scored = pd.read_csv(
        io.StringIO(run("score", "data.csv", "--columns", "x,y").stdout), dtype={"code": str}
    )
    assert scored["'=name"].tolist() == ["'" + text for text in FORMULAS]
    assert scored["x"].tolist() == risky["x"].tolist()
    assert scored["code"].tolist() == risky["code"].tolist()


def test_formulas_stay_text_in_a_workbook(run, risky):
    run("score", "data.csv", "--columns", "x,y", "-o", "scored.xlsx")
    name, x, _, code, *_ = openpyxl.load_workbook("scored.xlsx").active.columns
    assert [(cell.value, cell.data_type) for cell in name] == [(text, "s") for text in ["=name", *FORMULAS]]
    assert [cell.value for cell in x[1:]] == risky["x"].tolist()
    assert [cell.value for cell in code[1:]] == risky["code"].tolist()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o out.json", ".csv, .tsv, .xlsx, .npy"),
        ("-o out.csv --plot missing/out.png", "does not exist"),
        ("--columns x,age", "The columns are 'name', 'x', 'y'"),
        ("--by x --columns x,y", "both"),
        ("--contamination 2", "contamination"),
        ("--encoding klingon", "--encoding is"),
        ("--delimiter ab", "--delimiter is"),
    ],
)
def test_mistakes_get_a_message(run, frame, flags, message):
    assert message in run("score", "data.csv", *flags.split(), status=1).stderr
    assert [path.name for path in Path().iterdir()] == ["data.csv"]
