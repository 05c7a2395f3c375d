"""Reports to look at, and the text in them."""

import html
import re
import tempfile
import warnings
from functools import cache
from pathlib import Path

import relbayes as rb
from tests.cases import all_cases

HOSTILE = "<script>alert(1)</script> $x^$ {{ 7 * 7 }}"
# One of each kind of table and of conditions.
KINDS = (
    "limited-failure",
    "competing",
    "covariates",
    "accelerated-lognormal",
    "use-rate-lognormal",
    "gamma-random",
    "shelf-life-constant-gaps",
    "power-law-frailty",
)


def page_of(fit, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = fit.report(Path(folder, "report.html"), **{"replicates": 20, **options})
        return path.read_text(encoding="utf-8")


def quiet_mle(model):
    with warnings.catch_warnings(action="ignore", category=rb.FitWarning):
        return model.fit_mle()


@cache
def reported(name):
    """The maximum-likelihood fit of a case, and its page."""
    if name != "hostile":
        return (fit := quiet_mle(all_cases()[name].model())), page_of(fit)
    covariates = {"supplier": [HOSTILE, "x" * 80] * 4}
    data = rb.LifeData([10, 20, 35, 41, 52, 60, 75, 99], covariates=covariates)
    fit = quiet_mle(rb.LifeModel(data.with_time_label(HOSTILE), formula="supplier"))
    return fit, page_of(fit, title=HOSTILE)


def text_of(page, section):
    (found,) = re.findall(rf'(?s)<section id="{section}">(.*?)</section>', page)
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", found)).split())
