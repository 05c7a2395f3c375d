"""The families that have a name."""

import re

from relbayes.distributions.location_scale import LOCATION_SCALE
from relbayes.errors import one_of
from relbayes.families.family import Family
from relbayes.families.generalized_gamma import GeneralizedGammaFamily
from relbayes.families.gompertz import GompertzFamily
from relbayes.families.mu_sigma import MuSigmaFamily
from relbayes.families.scale_shape import BirnbaumSaundersFamily, GammaFamily, InverseGaussianFamily

NAMED: dict[str, Family] = {
    family.name: family
    for family in (
        *map(MuSigmaFamily, LOCATION_SCALE.values()),
        GammaFamily(),
        GeneralizedGammaFamily(),
        BirnbaumSaundersFamily(),
        InverseGaussianFamily(),
        GompertzFamily(),
    )
}


def single_family(given: object, *, log_only: bool = False) -> Family:
    """From a name, in any letter case or spelling, or a user's own family or its class."""
    given = given() if isinstance(given, type) and issubclass(given, Family) else given
    if isinstance(given, Family):
        return given.as_it_is_now()
    if isinstance(given, str):
        plain = re.sub("[ _–]", "-", given.lower()).replace("é", "e").replace("ised", "ized")
        given = plain if plain in NAMED else given
    choices = [name for name, family in NAMED.items() if family.positive_life or not log_only]
    return NAMED[one_of("family", given, choices)]
