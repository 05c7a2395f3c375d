"""What a posterior's chains cannot show: a ridge that only the prior ends, or a mode unvisited."""

import numpy as np
from scipy import special

from relbayes._types import Array, Arrays
from relbayes.errors import FitError
from relbayes.inference.confidence import likelihood_limit
from relbayes.inference.density import Density
from relbayes.inference.maximum import Maximum, find_maximum, suspected
from relbayes.inference.rivals import in_words, rival_among
from relbayes.study import Study

DEFEND = "State priors= that you can defend, or fixed= for what is known."


def unidentified(study: Study) -> str:
    """A warning of what the likelihood leaves to the default priors, where it is known to."""
    pitfalls, truncated = study.graph.pitfalls, study.records.truncated
    defaults = {name for block in study.default_priors for name in block.covers}
    runaway = truncated or pitfalls.multimodal or not defaults.isdisjoint(pitfalls.runaway)
    runaway = runaway or (study.irregular and not pitfalls.irregular)
    if not defaults or study.added or not (runaway or pitfalls.edges):
        return ""
    try:
        maximum = find_maximum(study)
    except FitError:
        cause = f"the likelihood has no finite maximum{suspected(study)}"
        return f"The prior dominates this answer, because {cause}. {DEFEND}" * runaway
    doubts = list(maximum.unsettled(set(study.graph.shapes) - defaults).values())
    if truncated and _no_upper_bound(maximum):
        doubts.append(
            "The limits of truncation may all lie in the early tail: the likelihood sets no upper "
            f"bound on the median life, so the prior does. {DEFEND}"
        )
    return " ".join(doubts)


def _no_upper_bound(maximum: Maximum) -> bool:
    def log_median(params: Arrays) -> Array:
        return np.log(maximum.study.lives(params).quantile(np.array([0.5])))

    try:
        with np.errstate(all="ignore"):
            return likelihood_limit(maximum, log_median, special.ndtri(0.975)).value == np.inf
    except FitError:
        return True


def missed_mode(density: Density, study: Study, draws: Arrays | None = None) -> str:
    """A warning of a rival mode of the posterior, unless these draws have visited it."""
    modes = density.modes
    if len(modes) < 2:
        return ""
    values = density.variables(np.array([x.centre for x in modes]))
    params = {name: values[name] for name in study.graph.shapes}
    masses = np.array([x.log_mass for x in modes])
    if (i := rival_among(study, params, masses)) is None:
        return ""
    share = special.softmax(masses)[i]
    if draws is not None:
        x = np.linalg.solve(modes[i].root, (density.coordinates(draws, {}) - modes[i].centre).T)
        if np.mean((x**2).sum(axis=0) < special.chdtri(len(x), 0.5)) > share / 8:
            return ""
    return (
        f"The posterior has a rival mode, with roughly {share:.0%} of its mass, "
        f"{in_words(study, params, i, 0)}. This answer may have missed it. Give priors that say "
        "which reading is credible."
    )
