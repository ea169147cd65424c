"""Slips in a command or in its files are named, and a run that fails replaces no file."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from command_line import command, refusal, table_of, write

from hiereval import EvaluationError, EvaluationWarning
from hiereval.m5 import read_submission


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(
        plan="sku,ds,m  A,2024-05,100  A,2024-06,100",
        may="sku,ds,y,status  A,2024-05,90,draft",
        june="sku,ds,y,status  A,2024-06,110,final",
    )


def test_a_second_file_after_actuals_is_not_taken_for_forecasts():
    line = "plan.csv --actuals may.csv {}june.csv --id-col sku --metric mae"
    assert re.search("june.csv.*Repeat --actuals", refusal(command(line.format(""))))
    assert table_of(command(line.format("--actuals ")))["m"].tolist() == [10]


def test_rows_of_two_files_that_differ_only_in_a_label_are_added_with_a_note():
    write(both="sku,ds,y,status  A,2024-05,95,final  A,2024-06,110,final")
    result = command("plan.csv --actuals may.csv --actuals both.csv --hierarchy sku --metric mae")
    assert table_of(result)["m"][0] == (85 + 10) / 2
    assert re.search("Note: may.csv and both.csv have 1 rows in common.*'status'", result.stderr)


@pytest.mark.advice("dated_names")
def test_dated_plans_are_not_taken_for_one_forecast_in_silence():
    write(
        **{"p_2024-05": "sku,ds,m  A,2024-05,85", "p_2024-06": "sku,ds,m  A,2024-06,110"},
        sales="sku,ds,y  A,2024-04,50  A,2024-05,95  A,2024-06,100",
    )
    line = "p_2024-05.csv p_2024-06.csv --actuals sales.csv --id-col sku --benchmark Naive"
    assert re.search("Warning: .*--snapshots", command(line).stderr)
    result = command(f"{line} --metric mae --snapshots")
    assert "Warning" not in result.stderr
    assert table_of(result)["m"][0] == pytest.approx((10 + 10) / (45 + 5))


def test_runs_of_different_days_for_the_same_times_are_models_with_no_warning():
    write(**{f"run_2024-04-0{n}": f"sku,ds,m  A,2024-05,9{n}" for n in (1, 2)})
    line = "run_2024-04-01.csv run_2024-04-02.csv --actuals may.csv --id-col sku --metric mae"
    result = command(line)
    assert (table_of(result).iloc[0, 2:].tolist(), result.stderr) == ([1, 2], "")


def test_a_warning_about_many_files_is_given_once():
    for month in (4, 5, 6):
        rows = "".join(f"A{n},2024-0{month},1,2,é\n" for n in range(month))
        Path(f"{month}.csv").write_text(f"unique_id,ds,y,m,c\n{rows}Total,,1,2,\n", "cp1252")
    stderr = command("4.csv 5.csv 6.csv --metric mae").stderr
    assert stderr.count("Warning: ") == 2
    assert "4.csv and 2 more files: " in stderr


def test_by_a_column_of_the_hierarchy_points_to_the_series():
    line = "plan.csv --actuals may.csv --actuals june.csv --hierarchy sku --metric mae --by"
    assert "--by series" in refusal(command(f"{line} sku"))
    assert "A" in set(table_of(command(f"{line} series"))["unique_id"])


def test_groups_of_horizons_are_never_misread():
    write(f="unique_id,ds,y,m  A,1,1,2  A,2,1,2")
    assert "1-6" in refusal(command("f.csv --horizons 2-1"))
    Path("c.toml").write_text("horizons = [1, [1, 2]]")
    assert "'horizons' takes" in refusal(command("f.csv --config c.toml"))


def test_the_top_series_show_their_transform():
    write(f="unique_id,ds,y,m  A,1,4,25")
    top = table_of(command("f.csv --top 1 --transform sqrt"))
    assert top[["metric", "m"]].to_numpy().tolist() == [["total_absolute_error(sqrt)", 3]]


def test_a_header_with_an_unnamed_index_is_the_one_that_an_error_shows():
    write(f=",level,pred  2024-05-01,a,13  2024-05-01,b,13")
    assert "its columns are 'level', 'pred'" in refusal(command("f.csv"))
    write(f=",pred  3,13  4,13")
    assert "its columns are 'pred'" in refusal(command("f.csv"))


def test_serial_business_days_are_consecutive_steps():
    # Thursday 4 January 2024, to the next Tuesday.
    write(f="  ".join(["unique_id,ds,y,m", *(f"A,{n},1,2" for n in (45295, 45296, 45299, 45300))]))
    assert table_of(command("f.csv --by horizon --metric mae"))["horizon"].tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize("freq", ["Q", "Y"])
def test_periods_in_parquet_are_dated_as_the_other_files_are(freq):
    pytest.importorskip("pyarrow")
    periods = pd.period_range("2024", periods=2, freq=freq)
    pd.DataFrame({"ds": periods, "m": [3, 7]}).to_parquet("f.parquet")
    pd.DataFrame({"ds": periods.end_time.date, "y": [2, 4]}).to_csv("y.csv", index=False)
    assert table_of(command("f.parquet --actuals y.csv --metric mae"))["m"].tolist() == [2]


@pytest.mark.parametrize("options", ["--model m", "--value-col m"])
def test_a_column_that_shows_several_windows_is_seen_though_the_models_are_named(options):
    write(f="unique_id,ds,window,m  A,3,0,85  A,4,1,110", y="unique_id,ds,y  A,2,5  A,3,9  A,4,7")
    assert "several windows" in command(f"f.csv --actuals y.csv --benchmark Naive {options}").stderr


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="It needs a full device")
def test_the_report_is_kept_if_the_table_cannot_be_printed():
    write(f="unique_id,ds,y,m  A,1,1,2")
    Path("r.html").write_text("earlier")
    with open("/dev/full", "w") as full:
        line = [sys.executable, "-m", "hiereval", "evaluate", "f.csv", "--report", "r.html"]
        result = subprocess.run(line, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (result.returncode, Path("r.html").read_text()) == (2, "earlier")
    assert result.stderr.endswith("Standard output cannot be written: No space left on device.\n")


def test_the_m5s_readers_advise_no_flag_that_they_lack():
    Path("s.csv").write_text("id;F1\nA;1.234\n")
    with pytest.raises(EvaluationError, match="ambiguous") as caught:
        read_submission("s.csv")
    Path("s.csv").write_text("id,F1\nThé,1\n", "cp1252")
    with pytest.warns(EvaluationWarning, match="UTF-8") as warned:
        read_submission("s.csv")
    assert "--" not in f"{caught.value} {warned[0].message}"
