"""How much of an answer the prior supplies, from the posterior's own draws.

Raise the prior to a power α. At α = 1 the derivative of any posterior mean E[g] in α is the
covariance of g with the log prior. With z the normal score of an answer,
−cov(z², log prior) is the share of the answer's precision that is the prior's, exactly so
when prior and likelihood are normal; and cov(z, log prior) is how many standard deviations the
prior moves it.

It is the answers that are judged, not the parameters: a correlation that only the prior decides is
no cause for alarm if life does not depend on it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relbayes._types import Arrays, pick, size_of
from relbayes.inference.ranks import normal_scores
from relbayes.study import Study

DEFAULT, STATED = "log_default_prior", "log_stated_prior"  # as sampler statistics
_ANSWERS = {"B10": 0.1, "the median life": 0.5}
_EVER = "the share that ever fails"
_MOST_DRAWS = 4000
# The share and the shift at which a prior dominates. A stated one is meant to count, up to a point.
_LIMITS = {DEFAULT: (0.4, 0.75), STATED: (0.8, 2.0)}


class Influence(NamedTuple):
    """Of one kind of prior on one answer, each with its Monte Carlo error."""

    prior: str
    answer: str
    share: float
    share_error: float
    shift: float
    shift_error: float

    @property
    def dominates(self) -> bool:
        share, shift = _LIMITS[self.prior]
        return self.share - self.share_error > share or abs(self.shift) - self.shift_error > shift

    def __str__(self) -> str:
        effects = [
            f"supply about {min(round(self.share, 1), 1):.0%} of what is known of {self.answer}"
        ]
        if self.share < _LIMITS[self.prior][0]:
            effects = [f"move {self.answer} by {abs(self.shift):.1f} standard deviations"]
        return f"the {'default' if self.prior == DEFAULT else 'stated'} priors {effects[0]}"


def influences(
    study: Study, draws: Arrays, centre: Arrays, log_priors: Arrays, effective: float
) -> list[Influence]:
    """From draws worth `effective` independent ones, about a point estimate, `centre`."""
    # The share failed by the estimate of a quantile ranks the draws as that quantile would, nearly,
    # and takes no search.
    (times,) = study.lives(centre).quantile(np.array(list(_ANSWERS.values())))
    names = [x if t < np.inf else _EVER for x, t in zip(_ANSWERS, times, strict=True)]

    def answers(params: Arrays) -> Arrays:
        return dict(zip(names, study.lives(params).log_survival(times).T, strict=True))

    return influences_on(answers, draws, log_priors, effective)


def influences_on(
    answers: Callable[[Arrays], Arrays], draws: Arrays, log_priors: Arrays, effective: float
) -> list[Influence]:
    """The same, on any `answers`: from a batch of parameter values to a column for each name."""
    kept, found = slice(None, None, -(-size_of(draws) // _MOST_DRAWS)), []
    for answer, column in answers(pick(draws, kept)).items():
        root = np.sqrt(min(effective, len(column)))
        if not np.ptp(np.nan_to_num(column).clip(-1e300)):
            continue
        z = normal_scores(column)
        for prior, log_prior in log_priors.items():
            deviation = log_prior[kept] - log_prior[kept].mean()
            share, shift = (1 - z**2) * deviation, z * deviation
            numbers = share.mean(), share.std() / root, shift.mean(), shift.std() / root
            found.append(Influence(prior, answer, *map(float, numbers)))
    return found
