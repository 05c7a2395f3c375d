"""The manual's code runs, its links lead somewhere, and it covers all that is public."""

import re
from pathlib import Path

import pytest
from matplotlib import pyplot

import relbayes as rb

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def code_of(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.manual
@pytest.mark.filterwarnings("ignore::relbayes.FitWarning")
@pytest.mark.parametrize("page", [p for p in PAGES if code_of(p)], ids=lambda p: p.name)
def test_a_pages_code_runs_from_top_to_bottom(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for i, block in enumerate(code_of(page), start=1):
        exec(compile(block, f"{page.name}, block {i}", "exec"), namespace)
    pyplot.close("all")


def test_links_lead_to_files():
    links = [
        (page, target)
        for page in PAGES
        for target in re.findall(r"\]\(([^)#:]+)[^)]*\)", page.read_text(encoding="utf-8"))
    ]
    assert len(links) > len(PAGES)
    assert [(page.name, x) for page, x in links if not (page.parent / x).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_api_page_names_all_that_is_public():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    modules = [getattr(rb, name) for name in rb.__all__ if isinstance(getattr(rb, name), type(rb))]
    names = [name for module in (rb, *modules) for name in module.__all__]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", page)] == []
