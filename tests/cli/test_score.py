import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely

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


@pytest.mark.parametrize(
    ("name", "cells", "reason"),
    [
        ("rownames", range(1, 151), "an identifier"),
        ("Unnamed: 0", range(150), "an identifier"),
        ("X", range(1, 151), "row numbers"),
        ("ZipCode", [10001, 70119, 94110] * 50, "a code"),
        ("county", ["01001", "48201", "06037"] * 50, "a code"),
    ],
)
def test_counters_and_codes_are_left_out(run, frame, name, cells, reason):
    frame.insert(0, name, cells)
    frame.to_csv("data.csv", index=False)
    summary = run("score", "data.csv").stderr
    assert "used      'x', 'y'\n" in summary
    assert f"left out  {name!r} ({reason}" in summary


@pytest.mark.parametrize(
    ("usual", "code", "count", "is_named"),
    [
        ((0.5, 30), -200, 20, True),
        ((2e4, 6e4), -999, 1, True),
        ((0, 50), -9, 9, True),
        ((10, 40), 999.9, 1, True),
        ((0, 1200), 999, 5, False),
        ((-300, 50), -200, 20, False),
        ((50, 60), 0, 20, False),
    ],
)
def test_a_code_for_missing_values_is_told_from_a_value(run, frame, usual, code, count, is_named):
    values = np.random.default_rng(1).uniform(*usual, 150).round(2)
    values[:count] = code
    frame.assign(extra=values).to_csv("data.csv", index=False)
    assert (f"has {code} in {count} of its cells" in run("score", "data.csv").stderr) == is_named


def test_the_column_that_costs_most_rows_is_named(run, frame):
    frame.assign(optional=frame["x"].where(frame.index < 30) ** 2).to_csv("data.csv", index=False)
    assert "sparse    'optional' has no value in 120 of them" in run("score", "data.csv").stderr


@pytest.fixture
def places(run):
    Path("land.geojson").write_text(shapely.to_geojson(shapely.box(100, 20, 110, 30)))
    points = (100, 20) + 10 * np.random.default_rng(0).random((200, 2))
    points[:3] = [105, 25], [0, 0], [105, np.nan]
    places = pd.DataFrame({"height": 5.5, "Latitude": points[:, 1], "Longitude": points[:, 0]})
    places.to_csv("places.csv", index=False)
    return places


ON_LAND = ("score", "places.csv", "--domain", "land.geojson", "--size", 50)


def test_rows_are_scored_on_a_map_and_those_off_it_are_marked(run, places):
    result = run(*ON_LAND, "-o", "scored.csv", "--plot", "map.png")
    scored = pd.read_csv("scored.csv")
    assert scored.iloc[:2, -3:].to_numpy().tolist() == [[1, 0, 1], [199, 1, 0]]
    assert scored["depth"][0] == pytest.approx(0.476, rel=0.05)
    assert scored.iloc[2, -4:].isna().all()
    assert "off       1 not on the domain" in result.stdout
    assert Path("map.png").read_bytes().startswith(b"\x89PNG")


def test_doubtful_coordinates_are_reported(run, places):
    assert "look swapped" in run(*ON_LAND, "--columns", "Latitude,Longitude", status=1).stderr
    places.set_axis(["a", "b", "c"], axis=1).to_csv("places.csv", index=False)
    assert "give them in order to --columns" in run(*ON_LAND, status=1).stderr
    assert "only one" in run(*ON_LAND, "--by", "a", status=1).stderr


def test_the_airports_on_the_map_of_the_united_states(run, test_data):
    table, outline = (test_data / "geography" / name for name in ("airports.csv", "united_states.geojson"))
    run("score", table, "--domain", outline, "--size", 60, "-o", "scored.csv")
    scored = pd.read_csv("scored.csv")
    inside = shapely.contains_xy(
        shapely.from_geojson(outline.read_text()), scored["longitude"], scored["latitude"]
    )
    assert (inside != scored["on_domain"]).sum() <= 12
    assert scored["state"][scored["depth"].idxmax()] == "MO"


def test_scoring_again_uses_the_same_columns(run, frame):
    frame.rename(columns={"y": "depth"}).to_csv("data.csv", index=False)
    for _ in range(3):
        assert "used      'x', 'depth'\n" in run("score", "data.csv", "-o", "data.csv").stdout


def test_an_array_keeps_a_doubtful_number_as_text(run, frame):
    frame.round().astype({"x": int, "y": int}).assign(price="1,234").to_csv("data.csv", index=False)
    run("score", "data.csv", "--columns", "x,y", "-o", "scored.npy")
    assert np.load("scored.npy")["price"][0] == "1,234"
