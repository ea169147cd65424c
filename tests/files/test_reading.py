"""Tables as they are kept: other layouts, workbooks, Parquet parts and the files of the M5."""

import os
import struct
import subprocess
import sys
import zipfile
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
import xlsxwriter
from command_line import refusal, run, table_of
from helpers import ROOT, close

from hiereval import EvaluationError, EvaluationWarning
from hiereval.files import read as file_reading
from hiereval.files.load import Loader, Settings
from hiereval.m5 import M5, read_sales

FILES = ROOT / "tests" / "samples"
HEADER = ["unique_id", "ds", "y", "fc"]
JANUARY, FEBRUARY = pd.Timestamp("2024-01-01"), pd.Timestamp("2024-02-01")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(path, role="forecasts", **settings):
    return Loader(Settings(**settings)).read({role: [Path(path)]})[role][0]


def csv(text, name="f.csv"):
    Path(name).write_text(text, "utf-8")
    return Path(name)


def workbook(name="book.xlsx", merged=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(name)
    return Path(name)


def overall(forecasts, *options, metric="mae"):
    result = run("evaluate", FILES / forecasts, *options, "--metric", metric, "--format", "csv")
    return table_of(result).iloc[-1, -1]


@pytest.mark.parametrize(
    ("name", "options", "mae"),
    [
        ("n_dashy.csv", [], 25),
        ("n_cur.csv", [], 50),
        ("emptycol.csv", [], 1),
        ("hdr_nl.csv", [], 1),
        ("merged.xlsx", [], 1.5),
        ("tabs.xlsx", ["--sheet", "North", "--sheet", "South"], 3),
        ("tabs2.xlsx", ["--sheet", "final", "--id-col", "sku"], 1),
    ],
)
def test_planners_files(name, options, mae):
    assert overall(name, *options) == close(mae)


def test_a_dash_in_the_history_is_a_zero():
    # The history is 0, 8, 9. Its steps average 4.5, and the errors 1.5.
    assert overall("m1.csv", "--actuals", FILES / "hist_dash.csv", metric="mase") == close(1 / 3)


@pytest.mark.parametrize(
    ("name", "steps"), [("t_yyyyww.csv", 4), ("t_isow.csv", 2), ("t_fy.csv", 2), ("t_de.csv", 3)]
)
def test_consecutive_periods_are_consecutive_horizons(name, steps):
    result = run("evaluate", FILES / name, "--metric", "mae", "--by", "horizon", "--format", "csv")
    assert table_of(result)["horizon"].unique().tolist() == list(range(1, steps + 1))
    assert "Warning" not in result.stderr


# Layouts


def test_periods_across_the_columns_leave_out_their_totals():
    path = csv("Plan\nRegion;SKU;Text;Jan 24;Feb 24;Q1 24;2024\nN;007;Tea;1,5;-;1,5;1,5\n")
    with pytest.warns(EvaluationWarning, match="Ignoring 'Q1 24', '2024', beside the columns"):
        frame = read(path, hierarchy=["region", "sku"])
    assert frame.to_dict("records") == [
        {"region": "N", "sku": "007", "Text": "Tea", JANUARY: 1.5, FEBRUARY: 0}
    ]


def test_headers_and_columns_of_several_files_share_their_times():
    wide = workbook(Plan=[["unique_id", 202401, 202402], ["A", 1, 2]])
    long = csv("unique_id,ds,fc\nA,Feb 2024,3\n")
    actuals = csv("unique_id,31.01.2024,29.02.2024\nA,4,5\n", "a.csv")
    frames = Loader(Settings()).read({"forecasts": [wide, long], "actuals": [actuals]})
    ends = list(pd.to_datetime(["2024-01-31", "2024-02-29"]))
    assert list(frames["forecasts"][0])[1:] == list(frames["actuals"][0])[1:] == ends
    assert frames["forecasts"][1]["ds"].tolist() == ends[1:]


def test_a_period_under_two_names_is_refused():
    with pytest.raises(EvaluationError, match="'Jan 2024', '2024-01' are the same period"):
        read(csv("unique_id,Jan 2024,2024-01\nA,1,2\n"))


def test_other_names_for_the_keys_list_the_columns_and_the_options():
    message = "'region', 'store', 'sku', 'month'.*--id-col.*--hierarchy.*--time-col"
    with pytest.raises(EvaluationError, match=message):
        read(FILES / "bottom.csv")


def test_a_table_of_periods_is_not_asked_for_a_time_column():
    with pytest.raises(EvaluationError, match="no column 'unique_id';") as caught:
        read(csv("sku,2024-01\nA,1\n"), "actuals")
    assert "--time-col" not in str(caught.value)


@pytest.mark.parametrize(("one", "other"), [("stat", "STAT"), ("stat", "stat."), ("v01", "v1")])
def test_two_spellings_of_a_model_warn(one, other):
    path = csv(f"unique_id,ds,model,fc\nA,1,{one},1\nA,2,{other},1\n")
    with pytest.warns(EvaluationWarning, match=f"'{one}', '{other}' are kept apart"):
        read(path, model_col="model")


def test_a_space_that_does_not_break_is_a_space():
    assert read(csv("unique_id,ds,y\nNew\u00a0York,1,1\n"))["unique_id"].tolist() == ["New York"]


def test_one_column_cannot_be_two_keys():
    with pytest.raises(EvaluationError, match="'ds' is named for two purposes"):
        Settings(hierarchy=["region", "ds"])


def test_rows_of_totals_are_left_out_and_other_gaps_refused():
    text = "region,sku,2024-01\nN,A,1\nN,Total care,2\nN Total,,3\nGrand Total,,3\n"
    with pytest.warns(EvaluationWarning, match="totals are left out: row 3, 4 below"):
        assert read(csv(text), hierarchy=["region", "sku"])[JANUARY].tolist() == [1, 2]
    with pytest.raises(EvaluationError, match="'sku' is empty in row 1"):
        read(csv("region,sku,2024-01\nN,,1\n"), hierarchy=["region", "sku"])


def test_a_models_columns_are_found_in_any_case_and_spelling():
    path = csv(
        "unique_id,ds,ETS,ets-LO-80,ETS-Q-90,ETS_QL0.2,other\nA,1,5,4,6,4,x1\nA,2,5,4,6,4,2\n"
    )
    assert list(read(path, models=["ets"]))[-4:] == ["ETS", "ETS-lo-80", "ETS-q-90", "ETS_ql0.2"]


@pytest.mark.parametrize(
    "text",
    ["sku,Segment\n007,fast\n008,fast\n", "007,fast\n008,fast\n", '{"007":"fast","008":"fast"}'],
)
def test_segments(text):
    assert read(csv(text), "segments").to_dict() == {"007": "fast", "008": "fast"}


def test_two_spellings_of_a_segment_warn():
    with pytest.warns(EvaluationWarning, match="'fast', 'FAST' are kept apart"):
        read(csv("sku,segment\n1,fast\n2,FAST\n"), "segments")


def test_weights_under_a_header_of_two_rows():
    assert read(csv("Keys,Values\nunique_id,weight\n007,2\n"), "weights").to_dict() == {"007": 2}


# Delimited text


@pytest.mark.parametrize("block", [5, 1 << 20])
def test_quotes_in_odd_places_lose_no_row(block, monkeypatch):
    monkeypatch.setattr(file_reading, "_BLOCK", block)
    text = 'ds,unique_id,y\n1,5" pipe,1\n1,6" pipe,2\n1, "a,b" ,3\n1,"two\nlines",4\n1,"x""y",5\n'
    frame = read(csv(text))
    assert frame["unique_id"].tolist() == ['5" pipe', '6" pipe', "a,b", "two\nlines", 'x"y']
    assert frame["y"].tolist() == [1, 2, 3, 4, 5]


def test_one_stray_byte_does_not_garble_a_utf_8_file():
    Path("f.csv").write_bytes(
        "unique_id,ds,y\nZürich,1,1\nKöln,1,1\nGenève,1,1\n".encode() + b"\xe9,1,1"
    )
    with pytest.raises(EvaluationError, match="stray byte in line 5"):
        read("f.csv")


def test_a_quote_that_would_swallow_the_other_rows_is_refused():
    with pytest.raises(EvaluationError, match="never closed"):
        read(csv('unique_id,ds,y,note\nA,1,1,"see\nA,2,2,\n'))


@pytest.mark.parametrize("reader", [read, M5])
def test_an_interrupt_while_reading_is_not_taken_for_a_bad_file(reader, monkeypatch):
    def interrupted(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(pl, "read_csv", interrupted)
    path = csv("unique_id,ds,item_id,dept_id,cat_id,store_id,state_id,d_1\nA,1,a,b,c,d,e,1\n")
    with pytest.raises(KeyboardInterrupt):
        reader(path)


# Workbooks


def test_a_named_sheet_is_never_replaced_by_another():
    path = FILES / "tabs2.xlsx"
    assert "sheet 'Final'" in refusal(run("evaluate", path, "--sheet", "final"))
    assert "Did you mean 'Final'" in refusal(run("evaluate", path, "--sheet", "finale"))


def test_a_sheet_is_named_for_the_workbook_that_has_it():
    actuals = workbook(Sales=[HEADER[:3], ["A", date(2024, 1, 1), 7]])
    loader = Loader(Settings(sheet={None: ["south"]}))
    (plan,), (sales,) = loader.read(
        {"forecasts": [FILES / "tabs.xlsx"], "actuals": [actuals]}
    ).values()
    assert (plan["fc"].tolist(), sales["y"].tolist()) == ([15], [7])


def test_sheets_are_stacked_by_the_names_of_their_columns():
    path = workbook(
        N=[["sku", "ds", "a", "b"], [7, 1, 1, 2]],
        S=[["Title"], ["B", "A", "DS", "SKU"], [4, 3, 1, 7]],
        W=[["sku", "ds", "a"], [7, 1, 1]],
    )
    frame = read(path, hierarchy=["sheet", "sku"], sheet={None: ["N", "S"]})
    assert frame[["sheet", "sku", "a", "b"]].to_numpy().tolist() == [
        ["N", "7", 1, 2],
        ["S", "7", 3, 4],
    ]
    with pytest.raises(EvaluationError, match=r"'N' and 'W'.*only one of them has the column 'b'"):
        read(path, hierarchy=["sku"], sheet={None: ["N", "W"]})


def test_a_merged_key_counts_for_each_row_and_a_merged_number_once():
    rows = [["Plan"], HEADER, ["A", 1, 5, 6], [None, 2, None, 7]]
    frame = read(workbook(S=rows, merged=["A1:D1", "A3:A4", "C3:C4"]))
    assert frame["unique_id"].tolist() == ["A", "A"]
    np.testing.assert_array_equal(frame["y"], [5, np.nan])


def test_a_workbooks_numbers_do_not_depend_on_its_text():
    path = workbook(S=[HEADER, ["A", 1, 1.234, 1], ["A", 2, "1,5", 1], ["A", 3, "2.000", 1]])
    assert read(path)["y"].tolist() == [1.234, 1.5, 2000]


def test_error_cells_are_named_where_they_are_read():
    with pytest.raises(EvaluationError, match="Column 'y' holds '#REF! in S!C2'"):
        read(FILES / "err.xlsx")
    path = workbook(S=[[*HEADER, "ratio"], ["A", 1, "#N/A", 2, "#DIV/0!"]])
    with pytest.raises(EvaluationError, match=r"'#DIV/0! in S!E2'.*--model"):
        read(path)
    assert read(path, models=["fc"])["y"].isna().all()


def test_an_error_cell_is_no_id():
    with pytest.raises(EvaluationError, match="'unique_id' holds '#REF! in S!A2'"):
        read(workbook(S=[HEADER, ["#REF!", 1, 1, 2]]))


def with_formula(*result):
    with xlsxwriter.Workbook("book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        sheet.write_row(1, 0, ["A", 1, 10])
        sheet.write_formula("D2", "=C2+1", None, *result)
    return "book.xlsx"


def test_formulas_that_were_never_calculated_warn():
    with pytest.warns(EvaluationWarning, match=r"formulas in D3 .* never calculated"):
        read(workbook(S=[HEADER, ["A", 1, 10, 11], ["A", 2, 10, "=C3+1"]]))
    with pytest.warns(EvaluationWarning, match=r"formulas in D2 .* never calculated"):
        read(with_formula())
    assert read(with_formula(11))["fc"].tolist() == [11]


def test_the_size_limit_counts_the_cells_that_a_sheet_spans():
    path = workbook(S=[HEADER, ["A", 1, 1, 2], *[[]] * 998, [None] * 99 + [" "]])
    with pytest.raises(EvaluationError, match=r"10.0 MB.*--max-size"):
        read(path, limit_mb=9)
    assert len(read(path, limit_mb=11)) == 1


def far_ods():
    cell = '<table:table-cell office:value-type="float" office:value="1"/>'
    gap = '<table:table-cell table:number-columns-repeated="999"/>'
    content = f"""<office:document-content><table:table table:name="S">
        <table:table-row>{cell}</table:table-row>
        <table:table-row table:number-rows-repeated="90000">{gap}</table:table-row>
        <table:table-row>{gap}{cell}</table:table-row>
    </table:table></office:document-content>"""
    with zipfile.ZipFile("far.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", content)
    return "far.ods"


def binary_workbook(name, cells, from_1904=False):
    """An .xlsb file with the one sheet S, from each cell's row, column and text or number."""

    def record(kind, body=b""):
        return (
            bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128])
            + bytes([len(body)])
            + body
        )

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    def cell(row, column, value):
        kinds = {str: (6, text), int: (5, struct.Struct("<d").pack), bytes: (3, bytes)}
        kind, packed = kinds[type(value)]
        return record(0, struct.pack("<I13x", row)) + record(
            kind, struct.pack("<I4x", column) + packed(value)
        )

    sheets = record(153, bytes([from_1904]) + bytes(11))
    sheets += record(156, bytes(8) + text("rId1") + text("S"))
    rows = b"".join(cell(*own) for own in cells)
    links = (
        '<Relationships><Relationship Id="rId1" Target="worksheets/sheet1.bin"/></Relationships>'
    )
    with zipfile.ZipFile(name, "w") as archive:
        archive.writestr("xl/workbook.bin", sheets + record(144) + record(132))
        archive.writestr("xl/_rels/workbook.bin.rels", links)
        archive.writestr(
            "xl/worksheets/sheet1.bin", record(148, bytes(16)) + record(145) + rows + record(146)
        )
    return name


def test_a_binary_workbook_may_count_its_dates_from_1904():
    cells = [
        (r, c, v) for r, row in enumerate([HEADER, ["A", 44012, 1, 2]]) for c, v in enumerate(row)
    ]
    assert read(binary_workbook("a.xlsb", cells, True))["ds"][0] == pd.Timestamp("2024-07-01")


def test_an_error_cell_of_a_binary_workbook_is_named():
    cells = [(0, c, name) for c, name in enumerate(HEADER)] + [(1, 0, "A"), (1, 1, 1), (1, 2, 10)]
    assert read(binary_workbook("a.xlsb", [*cells, (1, 3, 12)]))["fc"].tolist() == [12]
    with pytest.raises(EvaluationError, match="#REF! in S!D2"):
        read(binary_workbook("b.xlsb", [*cells, (1, 3, b"\x17")]))


def test_a_workbooks_numbers_as_ids_are_spelled_as_in_text():
    codes = [7, 4006381333931, 0.5, 0]
    path = workbook(S=[HEADER, *([code, 1, 10, 12] for code in codes)])
    assert read(path)["unique_id"].tolist() == ["7", "4006381333931", "0.5", "0"]


@pytest.mark.parametrize(
    ("cell", "units"), [("12", 12), ("1 200", 1200), ("1.5", 1.5), ("-", 0), ("3000000000", 3e9)]
)
def test_daily_sales_that_are_no_small_whole_numbers(cell, units):
    header = "item_id,dept_id,cat_id,store_id,state_id,d_1,d_2"
    assert read_sales(csv(f"{header}\nA_1_1,A_1,A,CA_1,CA,3,{cell}")).units.tolist() == [[3, units]]


CAPPED = """
import resource, sys
from pathlib import Path
from hiereval import EvaluationError
from hiereval.files.load import Loader, Settings

# Half a gigabyte and five seconds more than the imports took.
size = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (size + 2**29,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (int(sum(resource.getrusage(0)[:2])) + 5,) * 2)
for name in sys.argv[1:]:
    try:
        Loader(Settings()).read({"forecasts": [Path(name)]})
    except EvaluationError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="The caps are Linux's.")
def test_one_far_cell_is_refused_under_a_cap_on_memory_and_time():
    book = openpyxl.load_workbook(FILES / "merged.xlsx")
    book.active["XFD1048576"] = 1
    book.save("farthest.xlsx")
    binary = binary_workbook("far.xlsb", [(0, 0, "unique_id"), (99_999, 1000, 1)])
    names = [FILES / "far_mid.xlsx", "farthest.xlsx", far_ods(), binary]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    said = subprocess.check_output(
        [sys.executable, "-c", CAPPED, *names], text=True, env=environment
    )
    for spans in ("70,200,000 cells, up to ZZ100000", "up to XFD1048576", "up to ALL90002"):
        assert spans in said
    assert "up to ALM100000" in said


# Parquet parts


def parts():
    for number, (region, sales) in enumerate([("007", [1, 2]), ("N%2FS", [3.5, 4.5])]):
        Path(f"parts/region={region}").mkdir(parents=True)
        frame = pl.DataFrame({"ds": [date(2024, 1, 1), date(2024, 2, 1)], "y": sales})
        frame.write_parquet(f"parts/region={region}/part-{number}.snappy.parquet")
    Path("parts/_SUCCESS").touch()
    Path("parts/.part-0.crc").write_text("crc")
    return "parts"


def test_a_folder_of_parts_with_its_partitions():
    frame = read(parts(), "actuals", hierarchy=["region"])
    assert frame.to_dict("list") == {
        "region": ["007", "007", "N/S", "N/S"],
        "ds": [JANUARY, FEBRUARY] * 2,
        "y": [1, 2, 3.5, 4.5],
    }


def test_parquet_columns_that_are_no_numbers_are_not_in_the_way():
    others = {"lead": [timedelta(1)], "draws": [[1.0]], "ok": [True], "made": [date(2024, 1, 1)]}
    columns = {"unique_id": [b"007"], "ds": [1], "fc": [Decimal("1.234")]}
    pl.DataFrame(columns | others).write_parquet("f.parquet")
    assert read("f.parquet")[list(columns)].to_numpy().tolist() == [["007", 1, 1.234]]


def test_a_folder_with_another_file_is_refused():
    csv("region,ds,y\nW,2024-01,1\n", f"{parts()}/late.csv")
    with pytest.raises(EvaluationError, match=r"'late.csv'"):
        read("parts", "actuals", hierarchy=["region"])


# The M5's folder


@pytest.mark.parametrize(
    "name", ["calendar_separator-rows", "sales_total-row", "sales_value-spaces"]
)
def test_untidy_m5_folders(name):
    result = run("m5", FILES / f"m5_{name}", FILES / "m5_sub.csv", "--format", "csv")
    assert table_of(result).iloc[-1, -1] == pytest.approx(0.923, abs=5e-4)


M5_FORMS = {
    "semicolons": lambda f, path: f.to_csv(path, index=False, sep=";", decimal=","),
    "utf-16": lambda f, path: f.to_csv(path, index=False, sep="\t", encoding="utf-16"),
    "upper case": lambda f, path: f.rename(columns=str.upper).to_csv(
        path.name.upper(), index=False
    ),
    "title": lambda f, path: path.write_text("M5 data\n\n" + f.to_csv(index=False)),
    "workbook": lambda f, path: f.to_excel(path.with_suffix(".xlsx"), index=False),
}


@pytest.mark.parametrize("form", M5_FORMS)
def test_m5_files_saved_another_way(form):
    for path in (FILES / "m5_calendar_separator-rows").iterdir():
        frame = pd.read_csv(path).dropna(how="all")
        M5_FORMS[form](frame, Path(path.name))
    assert M5.from_folder(".").wrmsse(FILES / "m5_sub.csv").overall == pytest.approx(
        0.923, abs=5e-4
    )


@pytest.mark.advice("m5_near_duplicate_keys", "m5_keys_not_nested")
@pytest.mark.parametrize(
    ("column", "name", "message"),
    [
        ("item_id", "foods_1_001", "'foods_1_001', 'FOODS_1_001'"),
        ("cat_id", "FOOD", "one cat_id"),
    ],
)
def test_m5_sales_with_two_spellings_of_a_name_warn(column, name, message):
    sales = pd.read_csv(FILES / "m5_calendar_separator-rows" / "sales_train_evaluation.csv")
    usual, sales.loc[0, column] = sales.loc[0, column], name
    with pytest.warns(EvaluationWarning, match=message):
        misspelt = read_sales(sales).keys[column].nunique()
    assert read_sales(sales.replace({name: usual})).keys[column].nunique() == misspelt - 1
