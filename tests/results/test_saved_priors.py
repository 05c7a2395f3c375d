"""A saved fit keeps the priors that it was fitted under, whatever the defaults have become."""

import json
from pathlib import Path

import pytest

import relbayes as rb
from relbayes.families.mu_sigma import MuSigmaStart
from tests.cases import all_cases

pytestmark = pytest.mark.filterwarnings("ignore::relbayes.FitWarning")

SAVED = Path(__file__).parent / "saved"
RELEASED = Path(__file__).parents[1] / "released" / "v0_1" / "saved"
# As the version that wrote each file printed them.
PRIORS = {
    name: lines
    for path in sorted(SAVED.glob("format*_priors.json"))
    for name, lines in json.loads(path.read_text(encoding="utf-8")).items()
}
ANSWERS = json.loads((SAVED / "format2_answers.json").read_text(encoding="utf-8"))


def priors_of(model):
    return [line.strip() for line in repr(model).splitlines() if " ~ " in line]


@pytest.mark.parametrize("name", PRIORS)
def test_a_file_opens_with_its_own_priors(name):
    fit = rb.load(SAVED / name if (SAVED / name).exists() else RELEASED / name)
    assert priors_of(fit.model) == priors_of(fit.model.copy()) == PRIORS[name]


@pytest.mark.parametrize("name", ["format1_few_failed.nc", "format1_learnt_rates.nc"])
def test_saving_again_passes_them_on(name, tmp_path):
    rb.load(SAVED / name).save(tmp_path / "again.nc")
    assert priors_of(rb.load(tmp_path / "again.nc").model) == PRIORS[name]


@pytest.mark.parametrize("name", ANSWERS)
def test_a_file_of_format_2_gives_its_answers(name):
    answer = rb.load(SAVED / name).quantile(0.1).iloc[0]
    assert answer.tolist() == pytest.approx(ANSWERS[name], rel=1e-4)


def test_a_variant_of_a_loaded_model_takes_todays_defaults():
    model = rb.load(SAVED / "format1_few_failed.nc").model
    today = rb.LifeModel(model.data, "lognormal")
    assert priors_of(model.recipe.build(priors=None)) == priors_of(today) != priors_of(model)


def test_a_change_of_the_defaults_does_not_reach_a_saved_fit(tmp_path, monkeypatch):
    model = all_cases()["accelerated-lognormal"].model()
    model.fit_mle().save(tmp_path / "fit.nc")
    before = priors_of(model)
    monkeypatch.setattr(MuSigmaStart, "typical_sigma", 7.0)
    assert priors_of(model.copy()) != before
    assert priors_of(rb.load(tmp_path / "fit.nc").model) == before
