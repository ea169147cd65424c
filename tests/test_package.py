"""The package as a whole: its layers, what importing it loads, and its public interface."""

import ast
import inspect
import subprocess
import sys
from dataclasses import fields, is_dataclass

import pytest
from helpers import ROOT
from typer.main import get_command

import hiereval
from hiereval.cli.app import app
from hiereval.m5.competition import M5Frames, M5Score
from hiereval.metrics.scorecard import Scorecard
from hiereval.significance.dm import DMResult
from hiereval.significance.pit import PITResult
from hiereval.summary.foreco import ScoreIndex

CORE = {"errors", "panel", "metrics", "scoring", "summary", "significance", "residuals"}
MAY_IMPORT = {
    "errors": set(),
    **{name: {"errors"} for name in ("panel", "metrics", "significance", "residuals")},
    "scoring": {"errors", "panel", "metrics"},
    "summary": {"errors", "panel", "metrics", "scoring"},
    # The class hands Spark and Dask frames on, and imports that edge only when it meets one.
    "evaluation": CORE | {"distributed"},
}


def test_imports_follow_the_layers():
    for path in (ROOT / "hiereval").rglob("*.py"):
        part = path.relative_to(ROOT / "hiereval").parts[0].removesuffix(".py")
        if part.startswith("_") or part in ("cli", "report"):
            continue
        names = [
            f"{getattr(node, 'module', '')}.{alias.name}".strip(".").split(".")
            for node in ast.walk(ast.parse(path.read_text("utf-8")))
            if isinstance(node, (ast.Import, ast.ImportFrom))
            for alias in node.names
        ]
        imported = {name[1] for name in names if name[0] == "hiereval"}
        assert imported - {part} <= MAY_IMPORT.get(part, CORE | {"evaluation"}), path


def test_importing_loads_nothing_heavy():
    code = "import sys, hiereval; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "hiereval.evaluation" in loaded
    assert not {"matplotlib", "hierarchicalforecast", "dask", "pyspark", "typer"} & set(loaded)


def describe(name, thing):
    """A line for a function, or for a class and each of its public members."""
    if inspect.isclass(thing) and (is_dataclass(thing) or issubclass(thing, tuple)):
        members = [f.name for f in fields(thing)] if is_dataclass(thing) else thing._fields
        yield f"{name}: {', '.join(members)}"
    elif inspect.isclass(thing):
        yield name
        for member in dir(thing):
            is_public = not member.startswith("_") or (member == "__init__" and name != "Scores")
            if is_public and not issubclass(thing, Exception):
                yield from describe(f"{name}.{member}", getattr(thing, member))
    elif callable(thing):
        parameters = inspect.signature(thing).parameters.values()
        bare = inspect.Signature([p.replace(annotation=p.empty) for p in parameters])
        yield f"{name}{bare}"
    else:
        yield name


def interface():
    modules = {"": hiereval} | {f"{n}.": getattr(hiereval, n) for n in ("compat", "datasets", "m5")}
    for prefix, module in (modules | {"plots.": hiereval.plots}).items():
        for name in sorted(module.__all__):
            yield from describe(prefix + name, getattr(module, name))
    for result in (DMResult, M5Frames, M5Score, PITResult, Scorecard, ScoreIndex):
        yield from describe(result.__name__, result)
    for name, command in get_command(app).commands.items():
        yield from (f"hiereval {name} {parameter.opts[0]}" for parameter in command.params)


def test_the_public_interface_is_pinned():
    """Programs rely on every line of the file. Add lines or trailing options; change no other."""
    pinned = (ROOT / "tests" / "public_interface.txt").read_text("utf-8").splitlines()
    assert list(interface()) == pinned


@pytest.mark.parametrize("name", hiereval.list_metrics()["metric"])
def test_every_metric_is_exported(name):
    assert name in hiereval.__all__
