"""A written workbook, as another library reads it back."""

import io
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd

from hiereval.files import workbook
from hiereval.files.workbook import as_workbook


def written(**tables):
    return openpyxl.load_workbook(io.BytesIO(as_workbook(tables)))


def test_scores_are_numbers_and_times_are_dates_under_a_frozen_header():
    keys = {"cutoff": pd.to_datetime(["2024-01-31"] * 4), "horizon": [1, 2, 3, 4]}
    sheet = written(Table=pd.DataFrame(keys | {"M": [1 / 3, np.nan, np.inf, 2e-7]}))["Table"]
    assert [cell.value for cell in sheet[2]] == [datetime(2024, 1, 31), 1, 1 / 3]
    assert [cell.number_format for cell in sheet[2]] == ["yyyy-mm-dd", "0", "#,##0.000"]
    assert [cell.value for cell in sheet["C"]] == ["M", 1 / 3, None, "inf", 2e-7]
    assert (sheet["C5"].number_format, sheet.freeze_panes) == ("0.000E+00", "C2")


def test_text_stays_text():
    texts = ["007", "=1+1", "{=A1}", "+1", "2024-01", "mailto:x", "#REF!", "<r><t>&</r>", "a" * 300]
    sheet = written(Series=pd.DataFrame({"=id": texts}))["Series"]
    cells = [(cell.value, cell.data_type, cell.hyperlink) for cell in sheet["A"]]
    assert cells == [(text, "s", None) for text in ["=id", *texts]]


def test_a_time_with_a_zone_keeps_it():
    table = pd.DataFrame({"cutoff": pd.to_datetime(["2024-01-01 06:00+01:00"])})
    assert written(Table=table)["Table"]["A2"].value == "2024-01-01 06:00:00+01:00"


def test_a_table_longer_than_a_sheet_goes_on_in_the_next(monkeypatch):
    monkeypatch.setattr(workbook, "_MAX_ROWS", 2)
    book = written(Series=pd.DataFrame({"n": [1, 2, 3]}), Notes=pd.DataFrame({"note": []}))
    assert {sheet.title: [cell.value for cell in sheet["A"]] for sheet in book} == {
        "Series": ["n", 1, 2],
        "Series 2": ["n", 3],
        "Notes": ["note"],
    }


def test_a_column_takes_its_own_number_format():
    table = pd.DataFrame({"lag": [0, 1], "wape": [0.25, 1e-5], "sure": pd.array([True, None])})
    sheet = openpyxl.load_workbook(io.BytesIO(as_workbook({"S": table}, {"wape": "0.0%"})))["S"]
    assert [(cell.value, cell.number_format) for cell in (*sheet[2], *sheet[3])] == [
        *[(0, "0"), (0.25, "0.0%"), (True, "General")],
        *[(1, "0"), (1e-5, "0.0%"), (None, "General")],
    ]


def test_long_text_is_cut_to_what_excel_holds_in_utf_16():
    content = as_workbook({"S": pd.DataFrame({"id": ["😀" * 20_000]})})
    assert pd.read_excel(io.BytesIO(content))["id"][0] == "😀" * (32_767 // 2)
