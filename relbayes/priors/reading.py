"""From a model's `priors=` to its blocks."""

from collections.abc import Callable, Mapping
from typing import Any

from relbayes._types import Values
from relbayes.graphs.graph import Graph
from relbayes.graphs.parameters import Alias, Parameter
from relbayes.priors.blocks import PriorBlock, SinglePrior, check
from relbayes.priors.carried import Carried
from relbayes.priors.foreign import as_data
from relbayes.priors.prior import Prior
from relbayes.priors.statement import Statement

LIFE = "life"  # the name under which an elicited prior stands beside others
POSTERIOR = "posterior"  # and that of an earlier study's


def by_name(priors: Any) -> dict[str, Any] | None:
    """The argument as a dict of the model's own."""
    if isinstance(priors, Statement):
        return {LIFE: priors}
    if isinstance(priors, Carried):
        return {POSTERIOR: priors}
    if priors is not None and not isinstance(priors, Mapping):
        raise ValueError(
            "priors must be a dict from parameter names to priors, or what rb.elicit() or "
            f"as_prior() gives; got {priors!r}."
        )
    return None if priors is None else {name: as_data(x) for name, x in priors.items()}


def user_blocks(
    graph: Graph,
    priors: Values,
    threshold: float = 0.0,
    matched: Callable[[Statement], PriorBlock] | None = None,
) -> list[PriorBlock]:
    """The blocks for the priors that a user named, checked.

    `matched` gives the elicited prior of a family that has no mu and sigma.
    """
    targets: dict[str, tuple[Parameter, Alias | None]] = {
        **{p.name: (p, None) for p in graph.parameters},
        **{alias.name: (alias.parameter, alias) for alias in graph.aliases},
    }
    family = graph.location_scale if "mu" in graph.shapes else None
    blocks: list[PriorBlock] = []
    for name, given in priors.items():
        if name == LIFE and family is None and matched is not None:
            blocks.append(matched(Statement.coerce(given)))
        elif name == LIFE:
            if family is None:
                raise ValueError(
                    "An elicited prior is for the mu and sigma of a life family, which this model "
                    f"does not have. Give priors for {', '.join(graph.shapes)}."
                )
            blocks.append(Statement.coerce(given).block(family, threshold))
        elif name == POSTERIOR:
            others = {targets[n][0].name for n in priors if n in targets}
            blocks.append(Carried.coerce(given).block(graph, others))
        elif name in targets:
            blocks.append(block := SinglePrior(Prior.coerce(given), *targets[name]))
            check(block)
        else:
            elicited = f', and "{LIFE}" for an elicited prior' if family else ""
            raise ValueError(
                f"This model has no parameter {name!r} to put a prior on; it has "
                f"{', '.join(targets)}{elicited}."
            )
    covered = [name for block in blocks for name in block.covers]
    if twice := [name for name in covered if covered.count(name) > 1]:
        raise ValueError(f"Two of the priors are for {twice[0]}, under different names. Keep one.")
    return blocks
