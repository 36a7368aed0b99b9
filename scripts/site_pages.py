# SPDX-License-Identifier: GPL-3.0-or-later
"""MkDocs hooks that add the README, the API reference, the navigation and typeset equations."""

import html
import os
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[1]
DOCS, README, PACKAGE = ROOT / "docs", ROOT / "README.md", ROOT / "python/mimo"
LINK = re.compile(r"(?<=\]\()[^)#:\s]+(?=[)#])")
EQUATION = re.compile(r'(?<=class="arithmatex">)\\([(\[])(.*?)\\[)\]](?=</)', re.DOTALL)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = [DOCS / page.src_uri for page in files.documentation_pages()]
    files.append(File.generated(config, "index.md", content=README.read_text()))
    linked = {target for page in (README, *pages) for target in _targets(page)}
    for target in linked - {README}:
        if target.is_file() and not target.is_relative_to(DOCS):
            files.append(File.generated(config, _place(target), abs_src_path=str(target)))

    reference = []
    for module in _public_modules():
        reference.append(f"api/{module}.md")
        files.append(File.generated(config, reference[-1], content=f"# {module}\n\n::: {module}"))

    # The README's table of pages comes after its other links, so a page's last mention counts.
    listed = reversed(dict.fromkeys(reversed(_targets(README))))
    lessons = [each for each in _targets(DOCS / "getting-started.md") if each.parent != DOCS]
    order = [*lessons, *listed, *sorted(pages)]
    places = [_place(page) for page in sorted(pages, key=order.index)]
    places.remove(first := "getting-started.md")
    config.nav = [
        {"Getting started": first},
        {"Overview": "index.md"},
        {"Tutorials": [place for place in places if place.startswith("tutorials/")]},
        {"Manual": [place for place in places if not place.startswith("tutorials/")]},
        {"API reference": reference},
    ]
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Links are written for the repository, where some of their targets lie outside docs/."""
    place = Path(page.file.src_uri)
    folder = ROOT if place == Path("index.md") else DOCS / place.parent

    def moved(link: re.Match[str]) -> str:
        target = (folder / link[0]).resolve()
        return os.path.relpath(_place(target), place.parent) if target.is_file() else link[0]

    return LINK.sub(moved, markdown)


def on_page_content(content: str, **_: object) -> str:
    """Browsers draw MathML themselves, so the site needs no script from elsewhere."""

    def typeset(equation: re.Match[str]) -> str:
        display = "block" if equation[1] == "[" else "inline"
        return convert(html.unescape(equation[2]), display=display)

    return EQUATION.sub(typeset, content)


def _targets(page: Path) -> list[Path]:
    return [(page.parent / link).resolve() for link in LINK.findall(page.read_text())]


def _place(path: Path) -> str:
    """Where a file of the repository lies in the site."""
    if path == README:
        return "index.md"
    if path.is_relative_to(DOCS):
        return str(path.relative_to(DOCS))
    return f"files/{path.relative_to(ROOT)}" + ("" if path.suffix else ".txt")


def _public_modules() -> list[str]:
    """`mimo`, and each part of it that is not private or the command's own."""
    parts = {path.stem for path in PACKAGE.glob("[!_]*.py")}
    parts |= {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    return ["mimo", *(f"mimo.{part}" for part in sorted(parts - {"cli", "companion"}))]
