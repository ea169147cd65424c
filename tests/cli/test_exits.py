"""How a run ends, where its result goes, and the words of its messages."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from command_line import evaluate, frames, refusal, run, sheets_of, write_clean

from hiereval.cli.flag_names import as_flags
from hiereval.cli.output import as_text

# Ctrl-C arrives inside a function, which swallows it as pandas' CSV parser can.
INTERRUPTED_IN = """
import signal, sys
from hiereval.cli import app
from hiereval.files.load import Loader
from hiereval.pipeline import results

def interrupted(*arguments, function={target}, **options):
    result = function(*arguments, **options)
    try:
        signal.raise_signal(signal.SIGINT)
    except BaseException:
        pass
    return result

{target} = interrupted
app.main()
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_clean(tmp_path)


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
@pytest.mark.parametrize("target", ["Loader.read", "results.report_html"])
def test_ctrl_c_gives_130_and_leaves_nothing_even_if_a_library_swallows_it(target, tmp_path):
    Path("scratch").mkdir()
    Path("out.csv").write_text("earlier")
    before = set(tmp_path.rglob("*"))
    options = "evaluate forecasts.csv --actuals actuals.csv --output out.csv --report report.html"
    result = subprocess.run(
        [sys.executable, "-c", INTERRUPTED_IN.format(target=target), *options.split()],
        capture_output=True,
        text=True,
        env=os.environ | {"TMPDIR": str(tmp_path / "scratch")},
    )
    assert (result.returncode, result.stdout) == (128 + signal.SIGINT, "")
    assert all(line.startswith("Working") for line in result.stderr.splitlines())
    assert set(tmp_path.rglob("*")) == before
    assert Path("out.csv").read_text() == "earlier"


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
@pytest.mark.parametrize("module", ["numpy", "typer"])
def test_ctrl_c_during_the_imports_is_as_quiet(module):
    code = f"""
import signal, sys, _hiereval_command
is_reached = lambda event, details: event == "import" and details[0] == "{module}"
sys.addaudithook(lambda *event: is_reached(*event) and signal.raise_signal(signal.SIGINT))
_hiereval_command.main()
"""
    result = subprocess.run([sys.executable, "-c", code, "metrics"], capture_output=True, text=True)
    assert (result.returncode, result.stdout, result.stderr) == (130, "", "")


@pytest.mark.parametrize("option", ["--output", "--report"])
@pytest.mark.parametrize("path", ["no/folder.csv", ".", "x" * 300, "actuals.csv/x", "/proc/x.csv"])
def test_an_unwritable_output_is_refused_before_any_input_is_read(option, path):
    assert "cannot be written" in refusal(run("evaluate", "absent.csv", option, path))


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("out.csv", "level,metric,base,P\ntotal,mae,201.0,402.0"),
        ("OUT.CSV", "level,metric"),
        ("out.tsv", "level\tmetric\tbase\tP\ntotal\tmae\t201.0"),
        ("out.json", '[\n  {\n    "level": "total"'),
        ("out.md", "| level | metric |"),
        ("out.tex", r"\begin{tabular}"),
        ("out.txt", "level    metric"),
        ("out", "level    metric"),
    ],
)
def test_the_format_follows_the_extension(name, start):
    result = evaluate("--metric", "mae", "--output", name)
    assert (result.exit_code, result.stdout) == (0, "")
    assert Path(name).read_text("utf-8").startswith(start)


def test_a_format_that_is_given_comes_before_the_extension():
    evaluate("--format", "JSON", "--output", "out.csv")
    assert json.loads(Path("out.csv").read_text())[0]["base"] == 201


@pytest.mark.parametrize("name", ["out.xls", "out.ods", "out.parquet", "out.csv.gz"])
def test_text_is_never_written_under_the_name_of_another_format(name):
    assert ".xlsx" in refusal(evaluate("--output", name))
    assert not Path(name).exists()


def test_a_workbook_holds_the_table_the_series_and_the_notes():
    forecasts = frames()[0]
    forecasts.assign(P=forecasts["P"].mask(forecasts.index == 0)).to_csv("gap.csv", index=False)
    options = ["--metric", "mae", "--missing", "drop", "--output", "out.xlsx"]
    assert evaluate(*options, forecasts="gap.csv").exit_code == 0
    table, series, notes = sheets_of("out.xlsx").values()
    assert table["P"].tolist() == [402, 125.625, 217.75]
    assert dict(zip(series["unique_id"], series["P"], strict=True)) == {
        "Zürich": 402,
        "007": 50.25,
        "NA": 201,
    }
    assert notes["note"].str.contains("'P' has no forecast").any()
    assert "--output" in refusal(evaluate("--format", "xlsx"))


@pytest.mark.parametrize("command", ["", "evaluate", "m5", "metrics", "demo"])
def test_a_switch_shows_no_type_in_the_help(command):
    shown = run(*command.split(), "--help").stdout
    assert "--help" in shown
    assert "bool" not in shown.lower()


@pytest.mark.parametrize(
    ("argument", "flags"),
    [
        ("Y_df", "--train"),
        ("models=", "--model"),
        ("models=[...]", "--model"),
        ("paths=True", "--paths"),
        ("first_lag=0", "--first-lag 0"),
        ('decimal=","', "--decimal ,"),
        ("clip=(low, high)", "--clip LOW,HIGH"),
        ('agg_order={"day": "D", "hour": 1}', "--agg-order day=D,hour=1"),
        ("sum_up(freq=...)", "--sum-to"),
        ("spec=[[], ['a'], ['a', 'b']]", "--hierarchy a --hierarchy a,b"),
        ("select_vintage()", "--as-of-col"),
        ('as_forecasts(model_col="my model")', "--model-col 'my model'"),
        ('agg="pooled", overall="levels"', "--agg pooled --overall levels"),
    ],
)
def test_arguments_are_spelled_as_flags(argument, flags):
    assert as_flags(argument) == flags


def test_a_name_that_looks_like_an_argument_is_left_as_it_is():
    forecasts = frames()[0].rename(columns={"P": "Y_df"})
    forecasts.loc[0, "Y_df"] = None
    forecasts.to_csv("forecasts.csv", index=False)
    message = refusal(evaluate())
    assert "'Y_df' has no forecast" in message
    assert "--missing drop" in message


def test_a_narrow_table_keeps_each_models_bounds_beside_it():
    names = [f"{model}{side}" for model in "AB" for side in ("", "-lo-95", "-hi-95")]
    table = pd.DataFrame({"level": ["東京"], **dict.fromkeys(names, 1.0)})
    lines = as_text(table, width=40).splitlines()
    assert lines[0] == "level      A  A-lo-95  A-hi-95"
    assert lines[2] == "東京   1.000    1.000    1.000"
    assert lines[4] == "level      B  B-lo-95  B-hi-95"


def test_a_refusal_repeats_the_warning_that_may_explain_it():
    frames()[0].assign(base=None).to_csv("forecasts.csv", index=False)
    assert "Warned before: forecasts.csv: There is no value" in refusal(
        evaluate("--benchmark", "base")
    )
