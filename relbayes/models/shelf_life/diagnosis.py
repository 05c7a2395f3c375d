"""What a panel cannot tell, and what its predictive checks look at."""

import numpy as np
from scipy import special

from relbayes.errors import FitError
from relbayes.inference.maximum import Maximum
from relbayes.models.shelf_life.answers import ACCEPTED, REJECTED, Answers, Outline
from relbayes.models.shelf_life.structure import CONSTANT, RATE, SHAPE

CONSISTENT = (
    "No consumer accepted a sample as old as one that he or she rejected, so the inconsistency is "
    "estimated as zero, where it has no finite parameters. The interval method is then exact: use "
    "rb.LifeModel(data.to_intervals()), or fit() to allow for a little unseen inconsistency."
)
_EDGE = (
    "The estimate lies on the boundary ({}): the consumers show no differences in {}. Wald "
    "intervals cannot be trusted there. Use {}."
)


def undetermined(answers: Answers, random: bool) -> str | None:
    """A clause that says what these answers cannot determine, if that is evident."""
    if not (answers.answer == REJECTED).any():
        return "every sample was accepted, which shows only that the shelf life is long"
    if not (answers.answer == ACCEPTED).any():
        return "every stored sample was rejected, which shows only that the shelf life is short"
    if len(answers.times) == 1:
        return "all samples have one storage time, which cannot show how fast acceptance falls"
    log_time, accepted = np.log(answers.time[answers.asked]), answers.answer[answers.asked]
    if np.corrcoef(log_time, accepted)[0, 1] > -1e-9:
        return "acceptance does not fall with storage time (check that 1 or yes means accepted)"
    if answers.answer.shape[1] == 1:
        return (
            "each consumer gave a single answer, so the acceptance curve can be estimated, but "
            "inconsistency cannot be told from differences between consumers"
        )
    if random and len(answers.times) == answers.answer.shape[1] == 2:
        return (
            "two answers from each consumer can determine a constant inconsistency "
            '(inconsistency="constant"), but not how it varies'
        )
    return None


def on_edge(maximum: Maximum, outline: Outline) -> str | None:
    """A warning if the estimate is on an edge of the model. One that has run away is refused."""
    values = {name: float(x[0]) for name, x in maximum.params.items()}
    shape = values.get(SHAPE, 0.0)
    median = special.gammaincinv(shape, 0.5) / values[RATE] if shape else values[CONSTANT]
    if max(values["sigma"], median, abs(values["mu"] - outline.centre) / 2) > 5 * outline.spread:
        raise FitError(
            "The likelihood has no finite maximum: acceptance does not fall clearly with storage "
            "time. Check that 1 or yes means accepted, or use fit() with priors that you can "
            "defend."
        )
    if values["sigma"] < outline.spread / 40:
        return _EDGE.format("sigma is near 0", "their rejection times", "fit()")
    if shape > 1e3:
        remedy = 'inconsistency="constant", which fits as well, or fit()'
        return _EDGE.format(f"{SHAPE} is infinite", "inconsistency", remedy)
    return None


def statistics(answers: Answers) -> dict[str, float]:
    """How consumers differ, and how they contradict themselves."""
    share = (answers.answer == ACCEPTED).sum(axis=1) / answers.asked.sum(axis=1)
    reversals = answers.reversals
    return {
        "share who accept everything": np.mean(share == 1),
        "share who reject everything": np.mean(share == 0),
        "sd of consumers' acceptance": share.std(),
        "share who are consistent": answers.consistent.mean(),
        "mean reversals": reversals.mean(),
        "sd of reversals": reversals.std(),
    }
