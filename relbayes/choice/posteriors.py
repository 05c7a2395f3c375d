"""Posteriors for tools that need many of them, with NUTS only where it cannot be avoided."""

from collections.abc import Mapping
from typing import Any

from relbayes.inference.importance import UnsoundError
from relbayes.inference.samplers import Groups, by_importance
from relbayes.models.base import ReliabilityModel
from relbayes.results.posterior import Posterior

DRAWS = 4000


def importance_groups(model: ReliabilityModel, seed: int) -> Groups | None:
    """Draws and their statistics by importance sampling, or None if that is not sound."""
    try:
        return by_importance(model.study, None, DRAWS, seed)
    except UnsoundError:
        return None


def posterior_groups(model: ReliabilityModel, seed: int, progressbar: bool) -> Groups:
    """The same, or else by NUTS."""
    return (
        importance_groups(model, seed)
        or model.fit(random_seed=seed, progressbar=progressbar).groups
    )


def by_doubt(doubts: Mapping[Any, str]) -> str:
    """One text, in which those that share a doubt are named together."""
    return " ".join(
        f"{', '.join(str(name) for name in doubts if doubts[name] == doubt)}: {doubt}"
        for doubt in dict.fromkeys(doubts.values())
        if doubt
    )


def posterior_of(model: ReliabilityModel, seed: int, progressbar: bool) -> Posterior:
    return model.FITS[0](model, *posterior_groups(model, seed, progressbar))
