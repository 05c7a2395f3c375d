"""Information criteria. Smaller is better."""

from typing import Any

import numpy as np

CRITERIA = ("aic", "aicc", "bic", "bic_m")


def criterion(name: str, log_likelihood: Any, parameters: Any, units: Any, failures: Any) -> Any:
    """−2ℓ plus 2p (AIC), 2p + 2p(p + 1)/(n − p − 1) (AICc), p log n (BIC) or p log r (BIC_M).

    n counts units and r failures. AICc is infinite unless n > p + 1.
    """
    with np.errstate(divide="ignore"):
        penalty = {
            "aic": 2,
            "aicc": 2 + 2 * (parameters + 1) / np.maximum(units - parameters - 1.0, 0.0),
            "bic": np.log(units),
            "bic_m": np.log(failures),
        }
    return -2 * log_likelihood + parameters * penalty[name]
