"""The code of every release's README and manual runs, and gives the answers that it gave."""

import pytest

from tests.released.answers import page_departures
from tests.released.releases import each

pytestmark = [pytest.mark.manual, pytest.mark.filterwarnings("ignore::relbayes.FitWarning")]


@pytest.mark.parametrize(("release", "path"), each("manual/*.txt"))
def test_a_page_gives_its_released_answers(release, path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = page_departures(release, path)
    assert not found, "\n".join(found)
