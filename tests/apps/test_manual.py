# SPDX-License-Identifier: GPL-3.0-or-later
import re
import subprocess
import sys

import pytest

from scenarios.companion import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```python" in page.read_text()], ids=lambda page: page.name
)
def test_the_examples_of_a_page_run_as_a_script(page, tmp_path):
    script = tmp_path / "examples.py"
    script.write_text("\n".join(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)))
    result = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_links_between_pages_lead_somewhere():
    for page in [*PAGES, *sorted(ROOT.glob("docs/*/*.md"))]:
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def test_the_site_has_every_page_and_the_reference_and_no_broken_link(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    for page in (ROOT / "docs").rglob("*.md"):
        place = page.relative_to(ROOT / "docs").with_suffix(".html")
        assert f'href="{place}"' in (tmp_path / "index.html").read_text()
    assert "Tracks a sparse channel" in (tmp_path / "api/mimo.hbkf.html").read_text()
    assert "<mfrac>" in (tmp_path / "detection.html").read_text()
    assert not [
        page
        for page in tmp_path.glob("api/*.html")
        if "repr=" in re.sub("<.*?>", "", page.read_text())
    ]
    for page in set(tmp_path.rglob("*.html")) - {tmp_path / "404.html"}:
        for target in set(re.findall(r'(?:href|src)="([^"#:]+)["#]', page.read_text())):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
