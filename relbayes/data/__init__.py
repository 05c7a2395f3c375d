"""Validated, immutable tables, and the reader that fills them from files."""

from relbayes.data.degradation import DegradationData
from relbayes.data.life import LifeData
from relbayes.data.recurrent import RecurrentData
from relbayes.data.sensory import SensoryData
from relbayes.data.use_rates import UseRates

__all__ = ["DegradationData", "LifeData", "RecurrentData", "SensoryData", "UseRates"]
