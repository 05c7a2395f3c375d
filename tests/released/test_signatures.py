"""Every public name of every release can still be used as it could then."""

import functools

import pytest

from tests.released.releases import RELEASES
from tests.released.signatures import Specimens, breaches, sections

pytestmark = pytest.mark.filterwarnings("ignore::relbayes.FitWarning")
specimens_of = functools.cache(Specimens)


@pytest.mark.parametrize(
    ("release", "lines"),
    [
        pytest.param(release, lines, id=f"{release.name}-{name}")
        for release in RELEASES
        for name, lines in sections(release).items()
    ],
)
def test_what_was_public_is_still_compatible(release, lines):
    found = [f"{x}: {why}" for x in lines for why in breaches(x, specimens_of(release))]
    assert not found, "\n".join(found)


@pytest.mark.parametrize("release", RELEASES, ids=lambda x: x.name)
def test_no_recorded_line_is_passed_over(release):
    text = (release / "signatures.txt").read_text(encoding="utf-8")
    lines = [x for x in text.splitlines() if x and not x.startswith("[")]
    assert [x for own in sections(release).values() for x in own] == lines
