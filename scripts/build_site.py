"""Build the README and the notebooks into a searchable site in `site/`, with no network.

A broken link or formula fails the build, as does a public name with no entry. Read the result with
`python -m http.server --directory site`.
"""

import ast
import base64
import doctest
import inspect
import json
import os
import re
import shutil
import subprocess
import sys
import textwrap
from collections.abc import Callable
from html import escape, unescape
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from execnb.shell import CaptureShell
from latex2mathml.converter import convert
from matplotlib.figure import Figure
from public_names import example_names, public_names

ROOT = Path(__file__).resolve().parents[1]
PUBLIC = public_names()
PUBLIC_MODULES = {thing.__module__ for thing in PUBLIC.values()}
# Users look up the reasons of warnings, though that page defines no public name.
USERS_MODULES = PUBLIC_MODULES | {"hiereval.diagnostics"}
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\s*\\[(\[](.*?)\\[)\]]\s*</\1>', re.DOTALL)
_TEX = re.compile(r"\\\[.*?\\\]|\\\((.*?)\\\)", re.DOTALL)
_SOURCE = re.compile(r"Source code in <code>.*?</pre>", re.DOTALL)
# A section of code that the page does not list.
_EMPTY_SECTION = re.compile(r"^## .*\n+(?=## |\Z)", re.MULTILINE)
_BAR = re.compile(r'<mo(?: stretchy="false")?>&#x0007C;</mo>')
# Python prints a warning between the cell's name and the line that caused it.
_WARNING = re.compile(r"^<ipython-input-\S+ (\w+Warning: .*)(?:\n  .*)?", re.MULTILINE)


def prose(source: str) -> str:
    """Markdown with its links pointing to pages."""
    return re.sub(r"\.ipynb(?=[)#])", ".md", source)


def defined_in(source: str, module: str) -> list[str]:
    """The paths that an exported cell adds to its page. A page for users leaves out its helpers."""
    paths = [
        f"{module}.{node.name}"
        for node in ast.parse(source).body
        if isinstance(node, (ast.FunctionDef, ast.ClassDef)) and not node.name.startswith("_")
    ]
    # An overloaded function is defined several times.
    return [path for path in dict.fromkeys(paths) if path in PUBLIC or module not in PUBLIC_MODULES]


def example_picture(plot: Callable[..., Figure], folder: Path) -> str:
    """Draw the example in a plot's docstring into the folder, and give the image as Markdown."""
    names = example_names(plot)
    for example in doctest.DocTestParser().get_examples(inspect.getdoc(plot) or ""):
        exec(example.source, names)
    figures = [value for value in names.values() if isinstance(value, Figure)]
    if not figures:
        sys.exit(f"{plot.__name__} has no picture. Keep its example's figure in a variable.")
    picture = folder / f"{plot.__name__}.png"
    figures[0].savefig(picture, dpi=180)
    return image(picture, 90 * figures[0].get_figwidth())


def image(picture: Path, width: float) -> str:
    """Pictures are drawn at twice their width on the page, for sharp screens."""
    return f'![The plot drawn by the code above]({picture.name}){{ width="{width:.0f}" }}'


def shown(output: dict[str, Any], picture: Path) -> str:
    """One stored output as Markdown. A picture is written to the given path."""
    data = {kind: "".join(value) for kind, value in output.get("data", {}).items()}
    if "image/png" in data:
        picture.write_bytes(base64.b64decode(data["image/png"]))
        return image(picture, int(re.findall(r"\d+", data["text/plain"])[0]))
    if "text/markdown" in data:
        return f'<div class="listing" markdown>\n\n{prose(data["text/markdown"])}\n\n</div>'
    if "text/html" in data:
        table = re.sub(r"<style scoped>.*?</style>", "", data["text/html"], flags=re.DOTALL)
        return re.sub(r"<table[^>]*>", "<table>", f'<div class="output">{table}</div>')
    text = data.get("text/plain") or "".join(output.get("text", ""))
    text = _WARNING.sub(r"\1", text)
    # A line too long for any table is prose, such as a warning or a recommendation.
    lines = [textwrap.fill(line, 100) if len(line) > 160 else line for line in text.splitlines()]
    text = "\n".join(lines).rstrip()
    return f'<pre class="output">{escape(text)}</pre>'


def write_page(notebook: Path, page: Path) -> None:
    page.parent.mkdir(parents=True, exist_ok=True)
    parts, module = [], ""
    for cell in json.loads(notebook.read_text("utf-8"))["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "markdown":
            parts.append(prose(source))
        elif source.startswith("#| default_exp"):
            module = f"hiereval.{source.split()[2]}"
        elif source.startswith("#| export"):
            for path in defined_in(source, module):
                parts.append(f"::: {path}")
                if path in PUBLIC and module.startswith("hiereval.plots."):
                    parts.append(example_picture(PUBLIC[path], page.parent))
        elif source.startswith("#| echo: false"):
            # Such a cell lists something from the package, so it is run afresh.
            shell = CaptureShell(mpl_format=None)
            outputs = shell.run(source)
            if shell.exc:
                raise shell.exc
            parts += [shown(output, page.with_suffix(".png")) for output in outputs]
        elif not source.startswith("#| hide"):
            parts.append(f"```python\n{source}\n```")
            for output in cell["outputs"]:
                parts.append(shown(output, page.with_name(f"{page.stem}-{len(parts)}.png")))
    page.write_text(_EMPTY_SECTION.sub("", "\n\n".join(parts) + "\n"), "utf-8")


def tab_of(page: Path) -> str:
    if page.parts[0] in ("tutorials", "guides"):
        return page.parts[0].capitalize()
    module = ".".join(["hiereval", *page.with_suffix("").parts])
    return "Reference" if module in USERS_MODULES else "Internals"


def in_sections(pages: list[Path]) -> list[Any]:
    """A tab's entries. A folder of three pages or more is a section, unless it fills the tab."""
    entries: dict[Path, Any] = {}
    for page in pages:
        folder = page.parent
        siblings = [other.as_posix() for other in pages if other.parent == folder]
        if folder.name and 3 <= len(siblings) < len(pages):
            entries[folder] = {folder.name.capitalize(): siblings}
        else:
            entries[page] = page.as_posix()
    return list(entries.values())


def navigation(pages: list[Path], readme: str) -> list[Any]:
    """The tabs. Pages come in the order of the README's list, then by name."""

    def place(page: Path) -> tuple[int, Path]:
        link = readme.rfind(f"(nbs/{page.with_suffix('.ipynb').as_posix()}")
        return link if link >= 0 else len(readme), page

    ordered = sorted(pages, key=place)
    tabs = {
        tab: in_sections([page for page in ordered if tab_of(page) == tab])
        for tab in ("Tutorials", "Guides", "Reference")
    }
    tabs["Guides"].append("internals.md")
    return [{"Home": "index.md"}, *({tab: entries} for tab, entries in tabs.items() if entries)]


def list_internals(pages: list[Path], docs: Path) -> str:
    """The one page that leads to the internals, which are not in the navigation."""
    lines = ["# Internals", "", "| Module | Its job |", "|---|---|"]
    for page in sorted(page for page in pages if tab_of(page) == "Internals"):
        summary = re.findall(r"^> (.*)", (docs / page).read_text("utf-8"), re.MULTILINE)[0]
        lines.append(f"| [`{page.with_suffix('').as_posix()}`]({page.as_posix()}) | {summary} |")
    return "\n".join(lines) + "\n"


def settings(nav: list[Any]) -> str:
    """zensical.toml with the navigation put in."""
    # With `=` between key and value, JSON's lists and objects are TOML's.
    toml = json.dumps(nav, separators=(", ", " = "))
    text = (ROOT / "zensical.toml").read_text("utf-8")
    return text.replace("[project]\n", f"[project]\nnav = {toml}\n")


def render_formulas(page: Path) -> None:
    """Turn a built page's TeX into MathML, which browsers draw with no script or font to fetch."""

    def render(match: re.Match[str]) -> str:
        math = convert(unescape(match[2]), display="block" if match[1] == "div" else "inline")
        # A browser would space the bar of an absolute value as an operator between two terms.
        return _BAR.sub('<mo lspace="0" rspace="0" stretchy="false">|</mo>', math)

    html = _FORMULA.sub(render, page.read_text("utf-8"))
    visible = re.sub(r"<(code|pre|script)\b.*?</\1>", "", html, flags=re.DOTALL)
    if left := re.search(r"\$\$.*|\$<math.*|<mi>\\[a-zA-Z]+", visible):
        sys.exit(
            f"{page.parent.name} has a formula that did not render: {left[0][:80]}\n"
            "Give $$...$$ a paragraph of its own, and use only commands that latex2mathml knows."
        )
    page.write_text(html, "utf-8")


def tidy_search(index: Path) -> None:
    """Keep TeX, source code and internal names out of the search and its snippets."""

    def plain(formula: re.Match[str]) -> str:
        # An inline formula is part of a sentence, so it keeps its symbols.
        math = convert(unescape(formula[1])) if formula[1] else ""
        return escape(unescape(re.sub(r"<[^>]*>", "", math)), quote=False)

    def is_for_users(location: str) -> bool:
        name = location.partition("#")[2]
        return not name.startswith("hiereval.") or name.startswith(tuple(PUBLIC))

    search = json.loads(index.read_text("utf-8"))
    search["items"] = [
        item | {"text": _TEX.sub(plain, _SOURCE.sub("", item["text"]))}
        for item in search["items"]
        if is_for_users(item["location"])
    ]
    index.write_text(json.dumps(search), "utf-8")


def check_reference(site: Path) -> None:
    """Fail unless each public name has an entry, since only `def` and `class` give one."""
    html = "".join(page.read_text("utf-8") for page in site.rglob("*.html"))
    if absent := [path for path in PUBLIC if f'id="{path}"' not in html]:
        sys.exit(f"The reference lacks {absent}. Define each in an exported cell of its notebook.")


def build(notebooks: Path, readme: str, site: Path) -> None:
    with TemporaryDirectory() as folder:
        project = Path(folder)
        docs = project / "docs"
        shutil.copytree(notebooks / "assets", docs / "assets")
        (docs / "index.md").write_text(prose(readme.replace("](nbs/", "](")), "utf-8")
        pages = []
        for notebook in notebooks.rglob("[!.]*.ipynb"):
            if ".ipynb_checkpoints" not in notebook.parts:
                pages.append(notebook.relative_to(notebooks).with_suffix(".md"))
                write_page(notebook, docs / pages[-1])
        (docs / "internals.md").write_text(list_internals(pages, docs), "utf-8")
        (project / "zensical.toml").write_text(settings(navigation(pages, readme)), "utf-8")
        imports = {"PYTHONPATH": os.pathsep.join(map(str, [ROOT, ROOT / "scripts"]))}
        command = [sys.executable, "-m", "zensical", "build", "--strict"]
        if subprocess.run(command, cwd=project, env=os.environ | imports).returncode:
            sys.exit("The site did not build.")
        for page in (project / "site").rglob("*.html"):
            render_formulas(page)
        tidy_search(project / "site" / "search.json")
        shutil.rmtree(site, ignore_errors=True)
        shutil.move(project / "site", site)


def main() -> None:
    build(ROOT / "nbs", (ROOT / "README.md").read_text("utf-8"), ROOT / "site")
    check_reference(ROOT / "site")
    print("Built the site. Read it with: python -m http.server --directory site")


if __name__ == "__main__":
    main()
