"""The profile likelihood of a parameter in which the likelihood has kinks."""

import numpy as np
from scipy import optimize

from relbayes.inference.maximum import Maximum


def profile_interval(maximum: Maximum, name: str, z: float) -> tuple[float, float]:
    """For a parameter that is 0 or more: where twice the drop from the maximum is z²."""
    estimate = float(maximum.params[name][0])

    def room(x: float) -> float:
        drop = np.nan_to_num(maximum.value - maximum.holding(name, x).value, nan=np.inf)
        return z - np.sqrt(2 * np.clip(drop, 0, 50))

    def end(step: float) -> float:
        near = estimate
        while room(far := max(estimate + step, 0.0)) > 0:
            if far == 0:
                return 0.0
            near, step = far, 4 * step
        root = optimize.brentq(room, near, far, xtol=1e-6 * abs(step))
        return root if room(root) > -0.01 else near

    scale = float(maximum.study.start.scales[name])
    return end(-scale / 4), end(scale / 1000)
