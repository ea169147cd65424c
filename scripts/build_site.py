"""Build the README and the notebooks into a searchable site in `site/`, with no network.

A broken link fails the build. Read the result with `python -m http.server --directory site`.
"""

import ast
import base64
import json
import logging
import re
import shutil
from html import escape
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from latex2mathml.converter import convert
from mkdocs.commands.build import build
from mkdocs.config import load_config

ROOT = Path(__file__).resolve().parents[1]
NOTEBOOKS = ROOT / "nbs"
_INTERFACE = (ROOT / "tests" / "public_interface.txt").read_text("utf-8")
PUBLIC = set(re.findall(r"^(?:[a-z0-9]+\.)?(\w+)", _INTERFACE, re.MULTILINE))
# Code comes first, so that a dollar sign inside it is left alone.
_CODE_OR_FORMULA = re.compile(r"(```.*?```|`[^`]*`)|\$\$(.+?)\$\$|\$([^$\s][^$]*)\$", re.DOTALL)


def prose(source: str) -> str:
    """Markdown with its formulas as MathML, and its links pointing to pages."""

    def render(match: re.Match[str]) -> str:
        if match[1]:
            return match[1]
        mathml = convert(match[2] or match[3], display="block" if match[2] else "inline")
        return mathml.replace("*", "&#42;").replace("_", "&#95;")

    return re.sub(r"\.ipynb(?=[)#])", ".md", _CODE_OR_FORMULA.sub(render, source))


def entries(source: str, module: str) -> list[str]:
    """mkdocstrings entries for an exported cell. A page for users leaves out its helpers."""
    shown = PUBLIC.intersection(import_module(f"hiereval.{module}").__all__)
    return [
        f"::: hiereval.{module}.{node.name}"
        for node in ast.parse(source).body
        if isinstance(node, (ast.FunctionDef, ast.ClassDef))
        and (node.name in shown if shown else not node.name.startswith("_"))
    ]


def shown(output: dict[str, Any], picture: Path) -> str:
    """One stored output as Markdown. A picture is written to the given path."""
    data = {kind: "".join(value) for kind, value in output.get("data", {}).items()}
    if "image/png" in data:
        picture.write_bytes(base64.b64decode(data["image/png"]))
        # Plots are stored at twice their size, for sharp screens.
        width = re.findall(r"\d+", data["text/plain"])[0]
        return f'![The plot drawn by the code above]({picture.name}){{ width="{width}" }}'
    if "text/html" in data:
        table = re.sub(r"<style.*?</style>", "", data["text/html"], flags=re.DOTALL)
        return re.sub(r"<table[^>]*>", "<table>", f'<div class="output">{table}</div>')
    text = data.get("text/plain") or "".join(output.get("text", ""))
    return f'<pre class="output">{escape(text.rstrip())}</pre>'


def write_page(notebook: Path, page: Path) -> None:
    page.parent.mkdir(parents=True, exist_ok=True)
    parts, module = [], ""
    for cell in json.loads(notebook.read_text("utf-8"))["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "markdown":
            parts.append(prose(source))
        elif source.startswith("#| default_exp"):
            module = source.split()[2]
        elif source.startswith("#| export"):
            parts += entries(source, module)
        elif not source.startswith("#| hide"):
            parts.append(f"```python\n{source}\n```")
            for output in cell["outputs"]:
                parts.append(shown(output, page.with_name(f"{page.stem}-{len(parts)}.png")))
    page.write_text("\n\n".join(parts) + "\n", "utf-8")


def main() -> None:
    # MkDocs names a broken link only in its log.
    logging.basicConfig(level=logging.WARNING, format="%(message)s")
    with TemporaryDirectory() as folder:
        pages = Path(folder)
        shutil.copytree(NOTEBOOKS / "assets", pages / "assets")
        readme = (ROOT / "README.md").read_text("utf-8")
        (pages / "index.md").write_text(prose(readme.replace("](nbs/", "](")), "utf-8")
        for notebook in NOTEBOOKS.rglob("[!.]*.ipynb"):
            if ".ipynb_checkpoints" not in notebook.parts:
                write_page(notebook, pages / notebook.relative_to(NOTEBOOKS).with_suffix(".md"))
        build(load_config(str(ROOT / "mkdocs.yml"), docs_dir=folder, site_dir=str(ROOT / "site")))
    print("Built the site. Read it with: python -m http.server --directory site")


if __name__ == "__main__":
    main()
