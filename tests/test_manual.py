"""The manual's code gives what it shows, its links lead somewhere, and it covers what is public."""

import re

import pytest

import relbayes as rb
from docs.tools.examples import PAGES, ROOT, agree, examples, refresh, run


def text_of(page):
    return page.read_text(encoding="utf-8")


def prose_of(page):
    return re.sub(r"^```.*?^```", "", text_of(page), flags=re.M | re.S)


def anchors_of(page):
    """The anchors that GitHub gives to a page's headings."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.manual
@pytest.mark.filterwarnings("ignore::relbayes.FitWarning")
@pytest.mark.parametrize("page", [p for p in PAGES if examples(text_of(p))], ids=lambda p: p.name)
def test_a_pages_examples_give_what_it_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    faults = [fault for result in run(text_of(page), page.name) for fault in result.faults()]
    assert not faults, "\n".join([*faults, "If the change is meant, run `make docs-examples`."])


def test_every_python_block_is_run_as_an_example():
    missed = [p.name for p in PAGES if len(examples(text_of(p))) != text_of(p).count("```python")]
    assert missed == []


@pytest.mark.parametrize(
    ("shown", "printed", "tolerance", "expected"),
    [
        ("B10  13,600 h", "B10 13,610   h", 0.002, True),
        ("B10 13,600 h", "B10 13,700 h", 0.002, False),
        ("B10 13,600 h", "B10 13,700 h", 0.1, True),
        ("B10 13,600 h", "B11 13,600 h", 0.1, False),
        ("p 0.04", "p 0.05", 0.002, True),
        ("p 0.04", "p 0.06", 0.002, False),
        ("p 0.1", "p 0.19", 0.002, False),
        ("p 1.2e-05", "p 1.9e-05", 0.002, False),
        ("slope 2.5", "slope -2.5", 0.1, False),
        ("11 failed", "12 failed", 0.002, False),
        ("lower 1", "lower 2", 0.1, True),
        ("lower 1", "lower 3", 0.1, False),
        ("upper 5.0", "upper inf", 0.1, False),
        ("1 2", "1 2 3", 0.1, False),
    ],
)
def test_outputs_agree_only_within_their_tolerance(shown, printed, tolerance, expected):
    assert agree(shown, printed, tolerance) is expected


def test_a_stale_page_is_noticed_and_refreshed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "```python\nx = 6\nprint(x)\n```\n\n```text\n5\n```\n\nProse.\n\n"
        "```python\nfrom matplotlib import pyplot\npyplot.plot([x, 1])\nprint(7 * x)\n```\n\n"
        "<!-- tolerance 0.1 -->\n```text\n40\n```\n\n![A line](line.png)\n"
    )
    before = text_of(page)
    assert [len(result.faults()) for result in run(before, page.name)] == [1, 0]
    refresh(page)
    assert text_of(page) == before.replace("\n5\n", "\n6\n").replace("\n40\n", "\n42\n")
    assert (tmp_path / "line.png").read_bytes().startswith(b"\x89PNG")


def test_links_lead_to_files_and_headings():
    links = [
        (page, page.parent / path if path else page, anchor)
        for page in PAGES
        for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", prose_of(page))
    ]
    assert len(links) > len(PAGES)
    broken = [
        (page.name, target.name, anchor)
        for page, target, anchor in links
        if not target.exists() or (anchor and anchor not in anchors_of(target))
    ]
    assert broken == []


def test_every_picture_is_shown_and_small():
    shown = "".join(map(text_of, PAGES))
    pictures = list((ROOT / "docs" / "images").glob("*.png"))
    assert pictures
    assert [x.name for x in pictures if f"images/{x.name})" not in shown] == []
    assert [x.name for x in pictures if x.stat().st_size > 100_000] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_api_page_names_all_that_is_public():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    modules = [getattr(rb, name) for name in rb.__all__ if isinstance(getattr(rb, name), type(rb))]
    names = [name for module in (rb, *modules) for name in module.__all__]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", page)] == []
