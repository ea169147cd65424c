"""The package as a whole: its layers, what importing it loads, and its public interface."""

import hashlib
import inspect
import re
import subprocess
import sys
from dataclasses import MISSING, fields, is_dataclass
from itertools import takewhile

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


def output_of(code):
    return subprocess.check_output([sys.executable, "-c", code], text=True).split()


def test_importing_loads_only_what_is_used():
    show = "; import sys; print(*sys.modules)"
    assert "pandas" not in output_of("import hiereval" + show)
    loaded = output_of("from hiereval import HierarchicalEvaluation" + show)
    assert "hiereval.evaluation" in loaded
    assert not {"matplotlib", "hierarchicalforecast", "dask", "pyspark", "typer"} & set(loaded)


def test_a_function_is_not_hidden_by_its_module_of_the_same_name():
    code = "import hiereval.compare, hiereval.coherence; from hiereval import coherence, compare"
    assert output_of(code + "; print(callable(compare), callable(coherence))") == ["True"] * 2


def describe(name, thing):
    """A line for a function, or for a class and each of its public members."""
    if inspect.isclass(thing) and (is_dataclass(thing) or issubclass(thing, tuple)):
        members = [f.name for f in fields(thing)] if is_dataclass(thing) else thing._fields
        yield f"{name}: {', '.join(members)}"
        yield from (
            f"{name}.{n}" for n, member in vars(thing).items() if isinstance(member, property)
        )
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


def by_name(lines):
    """Each name with its arguments or fields, in order."""
    parts = (re.match(r"([^(:]+)(?:\((.*)\)|: (.*))?$", line) for line in lines)
    return {part[1]: (part[2] or part[3] or "").split(", ") for part in parts}


def fields_with_defaults(name):
    kind = getattr(hiereval, name, None)
    return (
        {f.name for f in fields(kind) if f.default is not MISSING} if is_dataclass(kind) else set()
    )


@pytest.mark.parametrize(
    ("file", "digest"),
    [
        ("released_interface.txt", "36579ba473822be1"),
        ("released_interface_2.txt", "f10fd6ed3e6de495"),
    ],
)
def test_every_released_name_argument_default_and_flag_is_still_there(file, digest):
    """Each file is the interface of a release, and never changes."""
    text = (ROOT / "tests" / file).read_text("utf-8")
    assert hashlib.sha256(text.encode()).hexdigest().startswith(digest)
    today = by_name(interface())
    for name, released in by_name(text.splitlines()).items():
        now = today[name]
        # Positional arguments and fields keep their places, and whatever is new is optional.
        placed = list(takewhile(lambda part: part[:1] not in ("*", ""), released))
        assert len(now) >= len(placed), name
        for old, new in zip(placed, now, strict=False):
            assert new == old or new.startswith(f"{old}="), name
        assert set(released[len(placed) :]) - {""} <= set(now), name
        added = set(now[len(placed) :]) - set(released) - fields_with_defaults(name)
        assert all("=" in part or part.startswith("*") for part in added), name


def test_the_public_interface_is_pinned():
    """Programs rely on every line of the file. Add lines or trailing options; change no other."""
    pinned = (ROOT / "tests" / "public_interface.txt").read_text("utf-8").splitlines()
    assert list(interface()) == pinned


@pytest.mark.parametrize("name", hiereval.list_metrics()["metric"])
def test_every_metric_is_exported(name):
    assert name in hiereval.__all__


def test_plots_can_be_imported_from_the_modules_that_first_defined_them():
    from hiereval import plots
    from hiereval.plots.series import mcb, violin
    from hiereval.plots.tables import by_horizon

    assert (mcb, violin, by_horizon) == (plots.mcb, plots.violin, plots.by_horizon)
    assert callable(plots.series)
