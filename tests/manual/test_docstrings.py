"""`help()` is enough: every public name is documented in full, and its examples hold."""

import dataclasses
import doctest
import inspect
import pkgutil
import re
import runpy

import pytest
from helpers import ROOT

import hiereval

SURFACE = runpy.run_path(str(ROOT / "scripts" / "public_names.py"))
PUBLIC = SURFACE["public_names"]()
CLASSES = {path: thing for path, thing in PUBLIC.items() if inspect.isclass(thing)}
MEMBERS = {
    f"{path}.{name}": function
    for path, kind in CLASSES.items()
    for name, function in SURFACE["members"](kind).items()
}
EVERYTHING = PUBLIC | MEMBERS
FUNCTIONS = [path for path in EVERYTHING if inspect.isroutine(pkgutil.resolve_name(path))]


def section(text, title):
    found = re.search(rf"^{title}:\n((?:    .*\n|\n)+)", text + "\n", re.MULTILINE)
    return found[1] if found else ""


def explained(text, title):
    """The names that have an entry, with some text, in a section of a docstring."""
    return set(re.findall(r"^    \**(\w+):\s+\S", section(text, title), re.MULTILINE))


def arguments(function):
    return set(inspect.signature(function).parameters) - {"self", "cls"}


def fields(kind):
    if dataclasses.is_dataclass(kind):
        return {field.name for field in dataclasses.fields(kind) if not field.name.startswith("_")}
    return set(getattr(kind, "_fields", ()))


def test_functions_methods_properties_and_results_are_all_found():
    names = {thing.__qualname__ for thing in EVERYTHING.values()}
    assert {"mase", "heatmap", "M5.from_folder", "M5.scales", "DMResult", "M5Score"} <= names


@pytest.mark.parametrize("path", EVERYTHING)
def test_it_says_what_it_is(path):
    text = (EVERYTHING[path].__doc__ or "").strip()
    assert text
    # Python makes up such a docstring for a dataclass or a named tuple that has none.
    assert not text.startswith(f"{EVERYTHING[path].__name__}(")
    assert not re.search(r"[\a\b\t\v\f\r]", text), "A docstring with TeX must be a raw string."


@pytest.mark.parametrize("path", FUNCTIONS)
def test_a_function_explains_its_arguments_and_result_and_has_an_example(path):
    function = EVERYTHING[path]
    text = inspect.getdoc(function) or ""
    assert explained(text, "Args") == arguments(function)
    if inspect.signature(function).return_annotation not in (None, "None"):
        assert section(text, "Returns").strip()
    assert ">>>" in section(text, "Examples")


@pytest.mark.parametrize("path", CLASSES)
def test_a_class_explains_its_fields_or_arguments(path):
    kind = CLASSES[path]
    text = inspect.getdoc(kind)
    if fields(kind):
        assert fields(kind) <= explained(text, "Attributes")
    # Only `score` makes a `Scores`.
    elif "__init__" in vars(kind) and kind is not hiereval.Scores:
        text += "\n\n" + inspect.getdoc(kind.__init__)
        assert explained(text, "Args") == arguments(kind)
        assert ">>>" in section(text, "Examples")


@pytest.mark.parametrize("name", hiereval.list_metrics()["metric"])
def test_a_metric_has_its_formula(name):
    assert re.search(r"\n\n\$\$.+?\$\$\n\n", inspect.getdoc(getattr(hiereval, name)), re.DOTALL)


@pytest.mark.parametrize("path", [p for p in EVERYTHING if ">>>" in (EVERYTHING[p].__doc__ or "")])
def test_the_examples_give_what_they_show(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing, report = EVERYTHING[path], []
    names = SURFACE["example_names"](thing)
    examples = doctest.DocTestParser().get_doctest(inspect.getdoc(thing), names, path, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    assert not runner.run(examples, out=report.append).failed, "".join(report)
