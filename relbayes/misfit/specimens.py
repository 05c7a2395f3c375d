"""Whether the readings of a destructive test are what its model takes them for."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from relbayes._types import Arrays
from relbayes.data.validation import listed

_SURPRISING = 0.001


def specimen_doubts(study: Any, estimate: Arrays) -> str:
    """A warning if readings are not independent, or their stresses are in doubt."""
    staircase = study.start.doubt if study.population.stresses else ""
    doubts = _alike(study, estimate), _listed_again(study), _stepped(study), staircase
    return " ".join(filter(None, (_failed_when_new(study, estimate), *doubts)))


def _failed_when_new(study: Any, estimate: Arrays) -> str:
    if (share := study.lives(estimate).cdf(np.zeros(1)).item()) < 0.5:
        return ""
    return (
        f"By this fit {share:.0%} of the units are beyond the threshold when new, so that their "
        f"life is 0. It takes them to fail by {study.population.gauge}: check threshold= and "
        "rising=."
    )


def _alike(study: Any, estimate: Arrays) -> str:
    """By the analysis of variance of the residuals between labels."""
    paths = study.records.paths
    label = pd.factorize(paths.units)[0]
    count = np.bincount(label)
    between, within = len(count) - 1, len(label) - len(count) - len(study.graph.shapes) + 2
    if between < 1 or within < 2:
        return ""
    residual = study.population.residuals(estimate, paths)
    means = (np.bincount(label, residual) / count)[label]
    with np.errstate(all="ignore"):
        ratio = means.var() / between / ((residual - means).var() / within)
    if not special.fdtrc(between, within, ratio) < _SURPRISING:
        return ""
    return (
        "Readings that share a label are much alike, but the model takes them as independent, so "
        "its intervals are too narrow. Fit each batch by itself, or use WienerModel, in which "
        "each label has a path of its own."
    )


def _listed_again(study: Any) -> str:
    paths, names = study.records.paths, list(study.population.conditions.names)
    if not names:
        return ""
    opening = study.records.table.covariates[names][paths.taken][paths.time == 0]
    by_level = pd.Series(paths.value[paths.time == 0], opening.index).groupby(
        [opening[name] for name in names], observed=True
    )
    lists = [tuple(sorted(x)) for _, x in by_level]
    if len(lists) < 2 or len(set(lists)) > 1:
        return ""
    return (
        "The same readings at time 0 are listed under every stress, and each copy counts as a "
        "measurement. Keep one copy: a reading at time 0 needs no stress."
    )


def _stepped(study: Any) -> str:
    """A label whose stress changes, and never goes back, may be a batch under step stress."""
    paths = study.records.paths
    if paths.history is None:
        return ""
    rows = pd.DataFrame(
        {"label": paths.units, "time": paths.time, "level": study.records.layout.level[paths.taken]}
    )
    spans = rows[paths.time > 0].groupby(["label", "level"], sort=False)["time"].agg(["min", "max"])
    follows = spans["min"] > spans["max"].groupby("label", sort=False).shift().fillna(0)
    steps = follows.groupby("label", sort=False).agg(["all", "size"])
    if (labels := steps.index[steps["all"] & (steps["size"] > 1)]).empty:
        return ""
    return (
        f"The stress of {listed(labels)} changes with time, but each reading is taken to be of a "
        "specimen that stayed at its own row's stress. Give each specimen a label of its own, and "
        "a row without a value for any earlier stress that it was under."
    )
