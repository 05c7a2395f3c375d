"""Every release's saved files open whole, whichever stack wrote them."""

import json

import pytest

import relbayes as rb
from tests.released.answers import cells, departures, open_saved
from tests.released.releases import each, recorded

pytestmark = pytest.mark.filterwarnings("ignore::relbayes.FitWarning")


@pytest.mark.parametrize(("release", "path"), each("saved/answers.json"))
def test_files_give_the_answers_that_they_gave_when_written(release, path):
    for name, expected in json.loads(path.read_text()).items():
        answer = rb.load(path.with_name(name)).quantile(0.1).iloc[0]
        assert answer[list(expected)].to_dict() == pytest.approx(expected, rel=1e-5), name


@pytest.mark.parametrize(("release", "path"), each("saved/*.nc"))
def test_a_file_gives_its_tables_model_estimates_and_answers(release, path):
    found = departures(recorded(release, "saved")[path.stem], open_saved(path))
    assert not found, "\n".join(found)


@pytest.mark.parametrize(("release", "path"), each("saved/*.nc"))
def test_a_file_can_be_saved_again_in_todays_format(release, path, tmp_path):
    old = rb.load(path)
    old.save(tmp_path / "again.nc")
    new = rb.load(tmp_path / "again.nc")
    for table in ("lab", "field") if isinstance(old.model, rb.UseRateModel) else ("data",):
        assert getattr(new.model, table) == getattr(old.model, table)
    assert cells(new.params) == pytest.approx(cells(old.params))
    assert cells(new.life().quantile(0.1)) == pytest.approx(cells(old.life().quantile(0.1)))
