"""The commands in the guide run on the files that it shows, and print what it shows."""

import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
import typer
from command_line import run, sheets_of
from helpers import ROOT, close

from hiereval.cli.app import app

NOTEBOOK = json.loads((ROOT / "nbs/guides/command_line.ipynb").read_text("utf-8"))
GUIDE = "\n".join("".join(cell["source"]) for cell in NOTEBOOK["cells"])
SESSIONS = re.findall(r"```console\n\$ hiereval (.*?)\n(.*?)```", GUIDE, re.DOTALL)


def write_files():
    header, _, *rows = (
        line.strip("| ").split(" | ") for line in re.search(r"(\|.*\n)+", GUIDE)[0].splitlines()
    )
    plan = pd.DataFrame(rows, columns=header).astype({"stat": int, "final": int})
    plan.to_excel("plan.xlsx", index=False, engine="xlsxwriter")
    Path("sales.csv").write_text(re.search(r"```csv\n(.*?)```", GUIDE, re.DOTALL)[1])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files()


@pytest.mark.parametrize(("command", "shown"), SESSIONS, ids=range(len(SESSIONS)))
def test_a_command_prints_what_is_shown_and_no_warning(command, shown):
    result = run(*shlex.split(command))
    told = [line for line in result.stderr.splitlines() if not line.startswith("Working")]
    assert (result.exit_code, result.stdout, told) == (0, shown, [])


def test_the_first_command_writes_the_workbook_described():
    run(*shlex.split(SESSIONS[0][0]))
    sheets = sheets_of("scores.xlsx")
    assert list(sheets) == ["Table", "Series", "Notes"]
    final = sheets["Table"].set_index(["level", "metric"])["final"]
    # Both months' totals were 314 and 322; stat said 303 and 306, and final 325 and 330.
    assert final["Total", "wape-scaled-pooled"] == close((11 + 8) / (11 + 16))
    assert final["Total", "pbias"] == close(19 / 636)
    assert "North/Leeds/Jam" in set(sheets["Series"]["unique_id"])


def test_every_flag_in_the_guide_exists():
    commands = typer.main.get_command(app).commands.values()
    flags = {flag for command in commands for option in command.params for flag in option.opts}
    assert set(re.findall(r"(?<![-\w])--[a-z][a-z-]*", GUIDE)) - flags == {"--help"}


def test_the_config_file_runs():
    Path("scores.toml").write_text(re.search(r"```toml\n(.*?)```", GUIDE, re.DOTALL)[1])
    assert run("evaluate", "--config", "scores.toml").exit_code == 0
    final = sheets_of("scores.xlsx")["Table"].set_index(["level", "metric"])["final"]
    assert final["Total", "pbias"] == close(19 / 636)
