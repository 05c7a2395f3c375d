"""Small example data sets, each with its source."""

from importlib.resources import files
from typing import TypeVar

import pandas as pd

from relbayes.data import DegradationData, LifeData, RecurrentData, SensoryData, UseRates
from relbayes.data.table import Table

__all__ = [
    "adhesive_simulated",
    "air_conditioning",
    "belts_simulated",
    "bread_panel_simulated",
    "component_a_field",
    "component_a_lab",
    "component_a_use_rates",
    "compressors_simulated",
    "gearboxes_simulated",
    "lacquer_simulated",
    "laser_simulated",
    "modules_simulated",
    "o_rings",
    "shock_absorber",
    "step_stress_simulated",
    "storage_panel_simulated",
]

_T = TypeVar("_T", bound=Table)


def _load(kind: type[_T], name: str, time_label: str = "time") -> _T:
    with files(__name__).joinpath(f"{name}.csv").open(encoding="utf-8") as file:
        return kind.from_frame(pd.read_csv(file), time_label)


def shock_absorber() -> LifeData:
    """Distance to failure of 38 vehicle shock absorbers, 11 of which failed.

    From O'Connor (1985), as listed by Gutiérrez, Aguirre and Christen, with their misprint 7540
    put right as 17540. They give miles, and 18420, where another listing has km and 18450.
    """
    return _load(LifeData, "shock_absorber", "distance")


def air_conditioning() -> LifeData:
    """Thirty times between failures of air conditioning, in hours.

    From Proschan (1963), as listed by Gutiérrez, Aguirre and Christen.
    """
    return _load(LifeData, "air_conditioning", "hours")


def gearboxes_simulated() -> LifeData:
    """Simulated hours to failure of 120 gearboxes in a test of 8,000, with the covariate `mode`.

    The seal's life is Weibull with shape 0.9 and scale 30,000, and the bearing's has shape 4 and
    scale 9,500. One failure in ten is recorded as "unknown".
    """
    return _load(LifeData, "gearboxes_simulated", "hours")


def modules_simulated() -> LifeData:
    """Simulated hours to failure of 3,000 electronic modules in a test of 1,000 hours.

    Only 1.5% can fail. Their life is Weibull with shape 0.7 and scale 40.
    """
    return _load(LifeData, "modules_simulated", "hours")


def belts_simulated() -> LifeData:
    """Simulated hours to failure of 108 belts, with the covariates `supplier`, `lot` and `load`.

    Lives are Weibull with shape 3. Supplier A's scale is 2,400 × (load/300)^−1.2, B's is 0.70 of
    that, and each of the 12 lots adds to log life a normal effect of sd 0.25.
    """
    return _load(LifeData, "belts_simulated", "hours")


def component_a_lab() -> LifeData:
    """Simulated cycles to failure of 200 units of component A in the laboratory.

    Simulated by Patiño Hoyos (2012, tables 2.1 to 2.3), with median 200 and sigma 1.
    """
    return _load(LifeData, "component_a_lab", "cycles")


def component_a_field() -> LifeData:
    """Simulated weeks to failure of 100 units of component A in the field.

    Simulated by Patiño Hoyos (2012, tables 2.1 to 2.3). No unit's own use rate is known.
    """
    return _load(LifeData, "component_a_field", "weeks")


def component_a_use_rates() -> UseRates:
    """The 20 weekly use rates of the simulated component A, with their probabilities.

    From Patiño Hoyos (2012, tables 2.1 to 2.3).
    """
    return _load(UseRates, "component_a_use_rates")


def o_rings() -> LifeData:
    """Hours to fracture of O-rings at 200 (use), 250 and 275 °F, in the covariate `temp_f`.

    From McNichols and Padgett (1984), as listed by Maté Jiménez (1994).
    """
    return _load(LifeData, "o_rings", "hours")


def bread_panel_simulated() -> SensoryData:
    """Simulated answers of 50 consumers on bread stored for six different numbers of days.

    Drawn from the estimates for bread of Montesinos López (2016, section 4.6).
    """
    return _load(SensoryData, "bread_panel_simulated", "days")


def lacquer_simulated() -> DegradationData:
    """Simulated yellowing of 15 lacquer samples, read ten times in 100 hours. They fail at 3.5.

    Drawn from the Wiener estimates of Montesinos López (2016, section 2.6), whose own readings
    are not published.
    """
    return _load(DegradationData, "lacquer_simulated", "hours")


def laser_simulated() -> DegradationData:
    """Simulated rise in the current of 15 lasers, in per cent, over 4,000 hours. They fail at 10.

    Drawn from the two-component inverse Gaussian mixture that Montesinos López (2016, table 3.1)
    fitted to the lasers of Meeker and Escobar (1998).
    """
    return _load(DegradationData, "laser_simulated", "hours")


def step_stress_simulated() -> DegradationData:
    """Simulated wear of 12 units, read every 100 hours under step stress. They fail at 5.

    Six step up through 60, 80 and 100 °C, in the covariate `temp_c`, and six step down. Drawn from
    a gamma process with 0.6 eV, and at 40 °C a drift of 0.5 and a shape of 20 on (t/1500)^0.8.
    """
    return _load(DegradationData, "step_stress_simulated", "hours")


def adhesive_simulated() -> DegradationData:
    """Simulated strengths, in newtons, of 82 bonds aged at 50, 60 and 70 °C. They fail at 40.

    The rig cannot pull more than 85 N, so stronger bonds are right-censored. Drawn with 1.2 eV,
    and at 25 °C a log strength of 4.5 − 0.018 √weeks, with a normal scatter of 0.15.
    """
    return _load(DegradationData, "adhesive_simulated", "weeks")


def storage_panel_simulated() -> SensoryData:
    """Simulated answers of 80 consumers on four ages at each of 25, 35 and 45 °C, in `temp_c`.

    Drawn with 0.6 eV. At 20 °C rejection times are Weibull, of scale 120 days and shape 2.2, and
    the inconsistency is gamma, of shape 1.5 and rate 5.
    """
    return _load(SensoryData, "storage_panel_simulated", "days")


def compressors_simulated() -> RecurrentData:
    """Simulated repairs of 30 compressors, each watched from new for 8,000 to 20,000 hours.

    Drawn from a power-law process of shape 1.6 and scale 6,000, with a gamma frailty of sd 0.6.
    """
    return _load(RecurrentData, "compressors_simulated", "hours")
