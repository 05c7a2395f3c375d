"""The priors of a saved fit: those that its file holds, or the defaults of format 1."""

from typing import Any

import numpy as np

from relbayes._types import Values
from relbayes.conditions.use_rate.starting_values import UseRateStart
from relbayes.families.elicited import Matched
from relbayes.families.mu_sigma import MuSigmaStart
from relbayes.priors.blocks import Fixed, PriorBlock, SinglePrior
from relbayes.priors.carried import Carried
from relbayes.priors.elicited import Chart, NormalGamma, Uniform
from relbayes.priors.failure_free import BelowFirstFailure
from relbayes.priors.format1 import HeavyCensoring
from relbayes.priors.joint_normal import JointNormal
from relbayes.priors.polar_spreads import Spreads
from relbayes.priors.prior import Prior
from relbayes.priors.share_failed import ShareFailed
from relbayes.priors.sorted_medians import SortedMedians
from relbayes.priors.sparse_dirichlet import SparseDirichlet
from relbayes.priors.time_scale import Ageing, ScaleAndSpread
from relbayes.processes.power_law.prior import ReferenceCount
from relbayes.study import Study


def saved_priors(study: Study, configs: Any) -> tuple[PriorBlock, ...]:
    """`configs` are what each block's `to_config` gave, or None for a file of format 1."""
    if configs is None:
        return tuple(study.completed(_preferred_in_format_1(study.start)))
    blocks = tuple(_block(study, config) for config in configs)
    if sorted(name for block in blocks for name in block.covers) != sorted(study.graph.shapes):
        raise ValueError("its priors are not those of its model's parameters")
    return blocks


def _block(study: Study, config: Values) -> PriorBlock:
    graph, own = study.graph, {name: x for name, x in config.items() if name != "kind"}
    family: Any = graph.location_scale
    match config["kind"]:
        case "fixed":
            return Fixed(own["name"], study.fixed[own["name"]])
        case "share-failed":
            return ShareFailed(**own)
        case "heavy-censoring":
            return HeavyCensoring(family, float(own["reference"]), float(own["sigma"]))
        case "carried":
            return Carried(**own).block(graph, ())
        case "reference-count":
            return ReferenceCount(**{name: float(x) for name, x in own.items()})
        case "at-middle":
            return study.start.saved_prior(own)  # type: ignore[attr-defined]
        case "polar-spreads":
            return Spreads(**own)
        case "scale-and-spread":
            return ScaleAndSpread.from_config(own)
        case "joint-normal":
            return JointNormal(**own)
        case "ageing":
            return Ageing.from_config(own)
        case "sorted-medians":
            return SortedMedians(**own)
        case "below-first-failure":
            return BelowFirstFailure.from_config(own)
        case "elicited-matched":
            return Matched(Carried(**own), graph.family.free_parameters)  # type: ignore[attr-defined]
        case "elicited-uniform" | "elicited-normal-gamma" as kind:
            elicited = Uniform if kind == "elicited-uniform" else NormalGamma
            return elicited(Chart(family, own["anchored"]), own["numbers"], own["z"])
        case "single" | "sparse-dirichlet" as kind:
            prior = Prior.coerce(own["prior"])
            for alias in graph.aliases:
                if alias.name == own["name"]:
                    return SinglePrior(prior, alias.parameter, alias)
            parameter = {p.name: p for p in graph.parameters}[own["name"]]
            return (study.start.sampled_as if kind == "single" else SparseDirichlet)(
                prior, parameter
            )
    raise ValueError(f"there is no prior of kind {config['kind']!r}")


def _preferred_in_format_1(start: Any) -> list[PriorBlock]:
    """Otherwise format 1 had the independent priors, which `start.priors` still gives."""
    if isinstance(start, UseRateStart):
        return start.spreads
    if not isinstance(start, MuSigmaStart) or start.why_no_maximum:
        return []
    (lower, upper, entry, count), sigma = start.spans, start.mu_sigma[1]
    failed = upper < np.inf
    running = ~failed & (lower > np.maximum(entry, 0))
    age, failures = lower[running], count[failed].sum()
    if failures >= 0.2 * (failures + count[running].sum()) or (age == upper[failed].max()).all():
        return []
    y = np.log(age) if start.family.log else age
    reference = np.average(y, weights=count[running] * np.exp((y - y.max()) / sigma))
    return [HeavyCensoring(start.family, float(reference), sigma)]
