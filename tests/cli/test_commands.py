"""The commands: their options, outputs and exit statuses."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from command_line import evaluate, frames, refusal, run, table_of, write_clean
from helpers import close, study
from m5_files import HORIZON, submission, write_folder

from hiereval import list_metrics
from hiereval.m5 import M5

CSV = ("--format", "csv")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_clean(tmp_path)


def test_the_default_table():
    result = evaluate("--benchmark", "base")
    assert (result.exit_code, result.stderr) == (0, "")
    rows = [line.split() for line in result.stdout.splitlines()]
    assert ["parts", "mase-scaled-gmean", "1.000", "0.500"] in rows


def test_metrics_follow_the_inputs():
    def metrics(*arguments):
        table = table_of(run("evaluate", *arguments, *CSV))
        assert set(table["level"]) == {"Overall"}
        return set(table["metric"])

    frame, actuals, _ = study()
    frame.merge(actuals).to_csv("merged.csv", index=False)
    with_history = metrics("forecasts.csv", "--actuals", "actuals.csv")
    assert with_history == {"mae", "rmse", "mase", "rmsse"}
    assert {"scaled_crps", "crps", "energy_score"} < metrics("merged.csv")
    assert "mase" not in metrics("merged.csv")


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--metric mase --seasonality 2", [2, 0.625, 6.5 / 6]),
        ("--metric mae --benchmark base --agg median", [2, 0.625, 1]),
        ("--metric mae --benchmark Naive --agg level", [8 / 3, 5 / 6, 13 / 9]),
        ("--metric mae --benchmark base --by horizon", [2, 2, 0.5, 0.5, *[0.5 ** (1 / 3)] * 2]),
        ("--metric mae --weights weights.csv", [402, 87.9375, 150.75]),
        ("--metric mae --agg-order 2", [804, 402, 603, 251.25, 125.625, 188.4375]),
    ],
)
def test_options(options, expected):
    Path("weights.csv").write_text("unique_id,weight\nNA,1\n007,3\nZürich,1\n", "utf-8")
    table = table_of(evaluate(*options.split(), *CSV))
    assert table["P"].tolist()[: len(expected)] == close(expected)


def test_other_column_names_and_a_training_file():
    names = {"unique_id": "Item", "ds": "Date", "y": "Units"}
    forecasts, actuals = (frame.rename(columns=names) for frame in frames())
    forecasts.to_csv("forecasts.csv", index=False)
    actuals.to_csv("actuals.csv", index=False)
    actuals.assign(Units=2 * actuals["Units"]).to_csv("train.csv", index=False)
    options = "--id-col item --time-col date --target-col units --train train.csv --metric mase"
    assert table_of(evaluate(*options.split(), *CSV))["P"].tolist()[:2] == close([2, 0.625])


def test_json_keeps_full_precision():
    rows = json.loads(evaluate("--metric", "mase", "--format", "json").stdout)
    assert rows[-1] == {"level": "Overall", "metric": "mase", "base": 2, "P": close(6.5 / 3, 1e-15)}


@pytest.mark.parametrize(
    ("form", "name", "written"),
    [
        ("csv", "=cmd()", "'=cmd()"),
        ("csv", "@x", "'@x"),
        ("latex", "a_b&5%", r"a\_b\&5\%"),
        ("markdown", "a|*b*<i>", r"a\|\*b\*\<i\>"),
        ("table", "[red]a\x1b[2J", r"[red]a\x1b[2J"),
    ],
)
def test_names_stay_text(form, name, written):
    frames()[0].rename(columns={"P": name}).to_csv("forecasts.csv", index=False)
    Path("tags.json").write_text(json.dumps({name: ["007"]}))
    assert evaluate("--metric", "mae", "--format", form).stdout.count(written) == 2


def test_the_gate():
    gate = ("--benchmark", "base", "--metric", "mae", "--fail-above")
    assert evaluate(*gate, 0.8).exit_code == 0
    failed = evaluate(*gate, 0.79)
    assert failed.exit_code == 1
    assert "'P' has an overall mae-scaled-gmean of 0.793701" in failed.stderr
    assert "Overall" in failed.stdout
    assert "--benchmark" in refusal(evaluate("--fail-above", 1))


def test_an_undefined_ratio_does_not_pass_the_gate():
    forecasts = frames()[0]
    forecasts.assign(base=forecasts["base"] - 201).to_csv("forecasts.csv", index=False)
    assert "cannot be judged" in refusal(evaluate("--benchmark", "base", "--fail-above", 1))


def test_outputs():
    result = evaluate("--metric", "mae", *CSV, "--output", "out.csv", "--report", "report.html")
    assert (result.exit_code, result.stdout) == (0, "")
    assert pd.read_csv("out.csv")["base"].tolist() == [201] * 3
    assert "Forecast evaluation" in Path("report.html").read_text("utf-8")


def test_an_input_or_an_earlier_output_is_never_spoilt():
    before = Path("actuals.csv").read_bytes()
    Path("link.csv").symlink_to("actuals.csv")
    for option, path in (("--output", "actuals.csv"), ("--report", "link.csv")):
        assert "never overwritten" in refusal(evaluate(option, path))
    assert Path("actuals.csv").read_bytes() == before
    Path("out.csv").write_text("earlier")
    refusal(evaluate("--benchmark", "none", "--output", "out.csv"))
    assert Path("out.csv").read_text() == "earlier"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--metric masse", "Did you mean"),
        ("--benchmark bsae", "'base'"),
        ("--agg-order 4,3", "factors"),
        ("--seasonality 0", "seasonality"),
        ("--train absent.csv", "absent.csv: No such file"),
        ("--output no/folder.csv", "folder that exists"),
    ],
)
def test_bad_options(options, message):
    assert message in refusal(evaluate(*options.split()))


def test_a_missing_forecast_names_the_flag_and_warnings_go_to_standard_error():
    forecasts = frames()[0]
    forecasts.loc[0, "P"] = np.nan
    forecasts.to_csv("forecasts.csv", index=False)
    assert "--missing drop" in refusal(evaluate())
    result = evaluate("--missing", "drop", "--metric", "mae", *CSV)
    assert result.stderr.startswith("Warning: 'P' has no forecast")
    assert table_of(result)["P"][0] == 402


def test_m5(tmp_path):
    write_folder(tmp_path)
    competition = M5.from_folder(tmp_path)
    ids = competition.bottom_ids
    submission(ids, competition.actuals[-len(ids) :]).to_csv("exact.zip", index=False)
    submission(ids, np.ones((len(ids), HORIZON))).to_csv("ones.csv", index=False)
    table = table_of(run("m5", ".", "exact.zip", "ones.csv", *CSV))
    assert table["exact.zip"].tolist() == [0] * 13
    score = competition.wrmsse(np.ones((len(ids), HORIZON)))
    assert table["ones.csv"].tolist() == close([*score.by_level, score.overall])
    assert "sales_train" in refusal(run("m5", "absent", "ones.csv"))


def test_metrics():
    assert table_of(run("metrics", *CSV))["metric"].tolist() == list_metrics()["metric"].tolist()


def test_the_demo_leads_with_its_verdict_and_fits_a_terminal():
    command = [sys.executable, "-X", "utf8", "-m", "hiereval", "demo", "--report", "demo.html"]
    result = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    lines = result.stdout
    assert max(map(len, lines.splitlines())) <= 80
    for word in ("rel_mse", "msse", "scaled_crps", "energy_score", "log_score", "MinT", "quarter"):
        assert word in lines
    assert "NaN" not in lines
    assert lines.index("Use '") < lines.index("─")
    assert "Warning" not in result.stderr
    assert Path("demo.html").stat().st_size > 50_000


def test_a_forecast_in_no_tag_is_pointed_out():
    with Path("forecasts.csv").open("a") as handle:
        handle.write("0007,2016-01-01,1,1\n")
    result = evaluate(*CSV)
    assert "'0007' are in no tag" in result.stderr
    assert "mase" in set(table_of(result)["metric"])
