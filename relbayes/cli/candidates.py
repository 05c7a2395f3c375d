"""The families and processes that are tried on a table, and the choice among them."""

import itertools
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

from relbayes.cli.model_file import OF_THE_STUDY, Variant, variant_of
from relbayes.cli.proposal import Proposal
from relbayes.errors import DataError
from relbayes.families.named import NAMED
from relbayes.report.alternatives import Ranking, rank

_USUAL = ("weibull", "lognormal", "loglogistic")
# A Rayleigh is a Weibull whose shape is known, which it is for the user to say.
_LIVES = tuple(name for name, x in NAMED.items() if x.positive_life and name != "rayleigh")
# With fewer failures, the exponential wins for want of evidence, and a rarer family by chance.
_FEWEST_FOR_ALL = 20
_OF_TWO = {
    "limited-failure": [{"kind": "limited-failure", "family": x} for x in _USUAL[:2]],
    "mixture": [{"kind": "mixture", "first": x, "second": x} for x in _USUAL[:2]],
}
# Two populations fit chance clusters too well for a criterion's own penalty, so they must win by so
# much more, and have so many failures.
_MARGIN, _FEWEST_FOR_TWO = 6, 10
_PROCESSES = {"gamma": "GammaModel", "inverse-gaussian": "InverseGaussianModel"}
_PROCESSES |= {"wiener": "WienerModel"}
_POWERS: tuple[dict[str, Any], ...] = ({}, {"power": "estimate"})


class Choice(NamedTuple):
    """The `[model]` section, the variants of it that were ranked, and how they ranked."""

    model: dict[str, Any]
    compared: list[Variant]
    ranking: Ranking | None


def choose(proposal: Proposal, family: str | None) -> Choice:
    """The best of the candidates, or of those of one `family`. With no maximum, the first."""
    candidates = _candidates(proposal)
    wanted = candidates if family is None else _of_family(proposal, family.lower(), candidates)
    candidates = [*wanted, *(x for x in candidates if x not in wanted)]
    ranking = _ranked(proposal, candidates)
    if family is None and ranking and (extra := _two_populations(proposal, ranking)):
        wanted = candidates = [*candidates, *extra]
        ranking = _ranked(proposal, candidates)
    places = [ranking.places[name] for name in ranking.table.index] if ranking else []
    best = next((candidates[i] for i in places if i < len(wanted)), None)
    if best is None:
        best = next((x for x in wanted if _can_be_built(proposal, x)), wanted[-1])
    compared = [_as_fitted(proposal, candidates[i]) for i in places]
    return Choice(_section(proposal, best), compared if len(compared) > 1 else [], ranking)


def _section(proposal: Proposal, variant: Variant) -> dict[str, Any]:
    """What the user has set stands, whatever the variant says."""
    own = dict(variant) if isinstance(variant, Mapping) else {"family": variant}
    return {
        **proposal.model,
        **{k: x for k, x in own.items() if k == "type" or k not in proposal.model},
    }


def _as_fitted(proposal: Proposal, variant: Variant) -> Variant:
    """The variant with what the user has set, so that the model file ranks the same models."""
    if isinstance(variant, str):
        return variant
    section = _section(proposal, variant)
    own = [x for x in section if x not in OF_THE_STUDY] if "type" in variant else variant
    return {name: section[name] for name in own}


def _build(proposal: Proposal, variant: Variant) -> Any:
    return variant_of({**_section(proposal, variant), **proposal.tables}, {})


def _can_be_built(proposal: Proposal, variant: Variant) -> bool:
    try:
        _build(proposal, variant)
    except DataError:
        return False
    return True


def _ranked(proposal: Proposal, candidates: list[Variant]) -> Ranking | None:
    return rank([partial(_build, proposal, x) for x in candidates], progressbar=True)


def _is_plain(proposal: Proposal) -> bool:
    model = proposal.model
    return model["type"] == "LifeModel" and not model.keys() & {"formula", "threshold"}


def _candidates(proposal: Proposal) -> list[Variant]:
    if proposal.kind == "life":
        if proposal.modes:
            return _competing(proposal.modes, _USUAL[:2])
        if not _is_plain(proposal):
            return [*_USUAL]
        few = proposal.tables["data"].n_failed < _FEWEST_FOR_ALL
        return [*dict.fromkeys((*_USUAL, *(["gamma"] if few else _LIVES)))]
    if proposal.kind == "panel":
        return [{"family": x, "inconsistency": y} for y in ("constant", "random") for x in _USUAL]
    if proposal.kind == "destructive":
        return [{"log": x, "power": power} for x in (False, True) for power in (1, 0.5, "estimate")]
    if proposal.kind == "repairs":
        frailty = [{"type": "PowerLawModel", "heterogeneity": "gamma"}]
        return [{"type": "PowerLawModel"}, *frailty * (proposal.tables["data"].n_systems > 1)]
    return [{**x, **power} for x in _paths(proposal.tables["data"].n_units) for power in _POWERS]


def _paths(units: int) -> list[dict[str, Any]]:
    """The monotone processes come first, and refuse paths that turn back."""
    wiener = {"type": "WienerModel"}
    alike: list[dict[str, Any]] = [{"type": "GammaModel"}, {"type": "InverseGaussianModel"}]
    if units == 1:
        return [*alike, {**wiener, "intercept": "fixed", "slope": "fixed"}]
    return [
        *alike,
        {"type": "GammaModel", "heterogeneity": "gamma"},
        {"type": "InverseGaussianModel", "heterogeneity": "normal-gamma"},
        wiener,
        {**wiener, "brownian": False},
        {**wiener, "intercept": "zero"},
        {**wiener, "intercept": "zero", "noise": False},
    ]


def _competing(modes: dict[str, Any], families: tuple[str, ...]) -> list[Variant]:
    names = modes["modes"]
    each = itertools.product(families, repeat=len(names))
    chosen = each if len(names) <= 3 else ([x] * len(names) for x in families)
    return [{"family": {**modes, "modes": dict(zip(names, x, strict=True))}} for x in chosen]


def _of_family(proposal: Proposal, family: str, candidates: list[Variant]) -> list[Variant]:
    if proposal.kind == "degradation":
        if family not in _PROCESSES:
            raise DataError(f"For paths, --family is {', '.join(_PROCESSES)}; got {family!r}.")
        return [x for x in candidates if dict(x)["type"] == _PROCESSES[family]]  # type: ignore[arg-type]
    if proposal.kind == "panel":
        return [{"family": family, "inconsistency": x} for x in ("constant", "random")]
    if proposal.kind == "destructive":
        return [{**dict(x), "family": family} for x in candidates]  # type: ignore[arg-type]
    if family in _OF_TWO:
        return [{"family": x} for x in _OF_TWO[family]]
    return _competing(proposal.modes, (family,)) if proposal.modes else [family]


def _two_populations(proposal: Proposal, plain: Ranking) -> list[Variant]:
    """A limited failure or a mixture, if the data plainly call for one."""
    if proposal.modes or not _is_plain(proposal):
        return []
    if proposal.tables["data"].n_failed < _FEWEST_FOR_TWO:
        return []
    variants: list[Variant] = [{"family": x} for each in _OF_TWO.values() for x in each]
    if (two := _ranked(proposal, variants)) is None:
        return []
    bar = min(x.aicc for x in plain.fits.values()) - _MARGIN
    return [variants[two.places[name]] for name, x in two.fits.items() if x.aicc < bar]
