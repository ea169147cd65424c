"""The README's code runs, and prints what the README shows."""

import re

from helpers import ROOT


def test_the_example_prints_the_table_shown(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```(\w+)\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)
    exec("".join(code for language, code in blocks if language == "python"), {})
    (shown,) = [text for language, text in blocks if language == "text"]
    assert capsys.readouterr().out.split() == shown.split()
    assert (tmp_path / "heatmap.png").stat().st_size > 10_000
