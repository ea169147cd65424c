"""Flags from a config file, and flags that are repeated."""

from pathlib import Path

import pandas as pd
import pytest
import typer
from command_line import evaluate, refusal, run, table_of, write, write_clean

from hiereval.cli.app import app

COMMANDS = typer.main.get_command(app).commands


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_clean(tmp_path)
    Path("study").mkdir()
    write(**{"study/plan": "region,sku,ds,y,plan  N,A,1,10,12  N,B,1,10,4"})


def configured(text, *arguments, command="evaluate"):
    Path("study/run.toml").write_text(text, "utf-8-sig")
    return run(command, "--config", "study/run.toml", *arguments)


@pytest.mark.parametrize("hierarchy", ['"region,sku"', '["region", "sku"]', '[["region", "sku"]]'])
def test_paths_are_relative_to_the_file_and_a_list_of_columns_is_one_hierarchy(hierarchy):
    text = f'forecasts = "plan.csv"\nhierarchy = {hierarchy}\nmetric = ["mae"]\noutput = "out.csv"'
    assert configured(text).exit_code == 0
    table = pd.read_csv("study/out.csv").set_index("level")["plan"]
    assert table.to_dict() == {"Total": 4, "region": 4, "region/sku": 4, "Overall": 4}


def test_the_command_line_wins():
    text = 'forecasts = "absent.csv"\nmetric = "mae"\nformat = "csv"\nverbose = true\nmax_size = 1'
    result = configured(text, "study/plan.csv", "--metric", "mse", "--id-col", "sku")
    assert table_of(result)[["metric", "plan"]].to_numpy().tolist() == [["mse", 20]]
    assert "Rows scored" in result.stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('benchmrak = "a"', "Unknown key 'benchmrak'. Did you mean 'benchmark'?"),
        ("benchmark = 3", "'benchmark' takes text"),
        ('benchmark = ["a", "b"]', "'benchmark' takes text"),
        ('recommend = "yes"', "'recommend' takes true or false"),
        ("top = 1.5", "'top' takes a whole number"),
        ("top = true", "'top' takes a whole number"),
        ('id-col = "a"\nid_col = "b"', "two spellings"),
        ("actuals = sales.csv", "not TOML"),
    ],
)
def test_a_bad_key_is_named_with_its_file(line, message):
    refused = refusal(configured(line, "forecasts.csv"))
    assert message in refused
    assert "run.toml" in refused


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_reads_a_config_file(command):
    assert "Unknown key 'nothing'" in refusal(configured("nothing = 1", command=command))


def test_the_config_file_is_never_overwritten():
    assert "never overwritten" in refusal(configured('output = "run.toml"', "forecasts.csv"))


@pytest.mark.parametrize("command", COMMANDS)
def test_a_flag_that_takes_one_value_is_refused_when_repeated(command):
    assert "given 2 times" in refusal(run(command, "--config", "a.toml", "--config", "b.toml"))


@pytest.mark.parametrize(
    "flags", ["--level 80 --level 95", "--id-col a --id-col b", "--decimal . --decimal ,"]
)
def test_no_value_of_a_flag_is_dropped(flags):
    assert flags.split()[0] + " is given" in refusal(evaluate(*flags.split()))
