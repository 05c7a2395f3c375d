"""What an engineer says about life, checked, and the prior it gives each family."""

import itertools
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from relbayes._arguments import number
from relbayes._types import PlainData
from relbayes.distributions.location_scale import LOCATION_SCALE, LocationScaleFamily
from relbayes.errors import one_of, warn
from relbayes.priors.elicited import Chart, ElicitedBlock, NormalGamma, Uniform
from relbayes.priors.matching import linear, mean_with_median, moments, with_moments, z_at

_KEYS = ("mean", "sd", "quantiles", "shape", "kind")


class Range(NamedTuple):
    lower: float
    upper: float

    @property
    def middle(self) -> float:
        return (self.lower + self.upper) / 2

    def __str__(self) -> str:
        return f"{self.lower:,.10g} to {self.upper:,.10g}"


def b_life(p: float) -> str:
    return f"B{100 * p:.6g}"


class TooWide(ValueError):
    """A family has no prior for these ranges."""


class Statement(PlainData):
    """Ranges for mean and sd, for two or more percentiles, or for one and the Weibull shape."""

    def __init__(
        self,
        mean: Any = None,
        sd: Any = None,
        quantiles: Any = None,
        shape: Any = None,
        kind: str = "normal-gamma",
    ) -> None:
        self._kind = one_of("kind", kind, ("normal-gamma", "uniform"))
        given = {"mean": mean, "sd": sd, "shape": shape}
        self.ranges = {name: _range(name, x) for name, x in given.items() if x is not None}
        self.quantiles = {} if quantiles is None else _percentiles(quantiles)
        stated = set(self.ranges), min(len(self.quantiles), 2)
        if stated not in (({"mean", "sd"}, 0), (set(), 2), ({"shape"}, 1)):
            raise ValueError(
                "State mean= and sd=; or quantiles= for two or more percentiles; or quantiles= "
                f"for one percentile with shape=. Got {self.words() or 'no range'}."
            )

    def words(self) -> str:
        ranges = {b_life(p): x for p, x in self.quantiles.items()} | self.ranges
        return "; ".join(f"{name} {x}" for name, x in ranges.items())

    def to_config(self) -> dict[str, Any]:
        return {**self.ranges, "quantiles": self.quantiles or None, "kind": self._kind}

    @staticmethod
    def coerce(value: Any) -> "Statement":
        """A statement, from itself or from the table that stands for it in a model file."""
        if isinstance(value, Mapping) and set(value) <= set(_KEYS):
            return Statement(**value)
        if not isinstance(value, Statement):
            raise ValueError(
                f"The prior of life is what rb.elicit() gives, or a table of {', '.join(_KEYS)}; "
                f"got {value!r}."
            )
        return value

    def block(
        self, family: LocationScaleFamily, threshold: float = 0.0, quiet: bool = False
    ) -> ElicitedBlock:
        """The family's prior for the life that follows a failure-free `threshold`."""

        def shifted(name: str, x: Range) -> Range:
            if x.lower <= threshold:
                raise ValueError(
                    f"The range for {name}, {x}, contradicts the failure-free threshold "
                    f"{threshold:g}: it must lie above it."
                )
            return Range(x.lower - threshold, x.upper - threshold)

        if "mean" in self.ranges:
            return self._of_moments(family, shifted("mean", self.ranges["mean"]), self.ranges["sd"])
        times = {p: shifted(b_life(p), x) for p, x in self.quantiles.items()}
        if family.sigma:
            p = min(times, key=lambda p: abs(p - 0.5))
            means = moments(family, np.log(times[p]) - family.sigma * z_at(family, p), family.sigma)
            return self._of_mean(family, Range(*means[0]), p)
        if "shape" in self.ranges:
            return self._of_shape(family, *times.popitem())
        missed, block = self._of_percentiles(family, times)
        if missed and not quiet:
            warn(
                f"The {family.name} prior puts {' and '.join(missed)} outside the stated range: "
                "the ranges are too wide or too skewed for this family. See the prior's "
                "predictive(), and revise them or use another family."
            )
        return block

    def _of_mean(
        self, family: LocationScaleFamily, mean: Range, p: float | None = None
    ) -> ElicitedBlock:
        """For a family with one parameter. `p` is the percentile that the range came from."""
        chart = Chart(family)
        high, middle, low = (
            float(chart.variables(*with_moments(family, m, 0.0))[1])
            for m in (mean.lower, mean.middle, mean.upper)
        )
        if self._kind == "uniform":
            return Uniform(chart, {"r2_lower": low, "r2_upper": high})
        source = ("mean", self.ranges["mean"]) if p is None else (b_life(p), self.quantiles[p])
        return NormalGamma(chart, _gamma(family, middle, high - low, "{}, {},".format(*source)))

    def _of_moments(self, family: LocationScaleFamily, mean: Range, sd: Range) -> ElicitedBlock:
        if family.sigma:
            return self._of_mean(family, mean)
        chart = Chart(family)
        places = [chart.variables(*with_moments(family, m, sd.middle))[0] for m in _points(mean)]
        spreads = [chart.variables(*with_moments(family, mean.middle, s))[1] for s in _points(sd)]
        return self._prior(chart, places, spreads, 0.0, f"sd, {sd},")

    def _of_shape(self, family: LocationScaleFamily, p: float, time: Range) -> ElicitedBlock:
        """Another family takes the sigma that gives it the Weibull's gap from B10 to B90."""
        weibull = LOCATION_SCALE["weibull"]
        reach = np.array([z_at(weibull, q) - z_at(weibull, p) for q in (0.1, 0.9)])
        width = z_at(family, 0.9) - z_at(family, 0.1)
        sigmas = [
            np.ptp(linear(family, time.middle * np.exp(reach / shape))) / width
            for shape in _points(self.ranges["shape"])
        ]
        return self._anchored(family, z_at(family, p), Range(*linear(family, time)), sigmas)

    def _of_percentiles(
        self, family: LocationScaleFamily, times: Mapping[float, Range]
    ) -> tuple[list[str], ElicitedBlock]:
        """The stated percentiles that the best prior's predictive distribution misses, and it."""
        tried = []
        for block in self._percentile_priors(family, times):
            cdfs = {p: block.predictive_cdf(np.array(x)) for p, x in times.items()}
            missed = [b_life(p) for p, (low, high) in cdfs.items() if not low <= p <= high]
            tried.append((missed, block))
            if not missed:
                break
        return min(tried, key=lambda each: len(each[0]))

    def _percentile_priors(
        self, family: LocationScaleFamily, times: Mapping[float, Range]
    ) -> Iterator[ElicitedBlock]:
        """The prior by way of mean and sd, and then one that needs no moments."""
        early, late = (linear(family, times[p]) for p in (min(times), max(times)))
        z_early, z_late = z_at(family, min(times)), z_at(family, max(times))
        start, end = np.array([(a, b) for a in early for b in late if a < b]).T
        sigma = (end - start) / (z_late - z_early)
        means, sds = moments(family, start - z_early * sigma, sigma)
        if np.isfinite(sds).all():
            mean, sd = Range(means.min(), means.max()), Range(sds.min(), sds.max())
            if 0.5 in times:
                mean = Range(*(mean_with_median(family, t, sd.middle) for t in times[0.5]))
            if mean.lower < mean.upper and sd.lower < sd.upper:
                with suppress(TooWide):
                    yield self._of_moments(family, mean, sd)
        sigmas = [sigma.min(), (late.mean() - early.mean()) / (z_late - z_early), sigma.max()]
        if 0.5 in times:
            median = Range(*linear(family, times[0.5]))
            yield self._anchored(family, z_at(family, 0.5), median, sigmas)
        yield self._anchored(family, (z_early + z_late) / 2, Range(*(early + late) / 2), sigmas)

    def _anchored(
        self, family: LocationScaleFamily, z: float, place: Range, sigmas: list[float]
    ) -> ElicitedBlock:
        chart = Chart(family, anchored=True)
        spreads = [sigma**-chart.power for sigma in sorted(sigmas)]
        return self._prior(chart, _points(place), spreads, z, f"the spread ({self.words()})")

    def _prior(
        self, chart: Chart, places: list[float], spreads: list[float], z: float, source: str
    ) -> ElicitedBlock:
        """From r1 at a short, middle and long life, and r2 at a small, middle and large spread."""
        (short, m, long), (tight, b, loose) = map(float, places), map(float, spreads)
        if self._kind == "uniform":
            ends = {"r1_lower": short, "r1_upper": long, "r2_lower": loose, "r2_upper": tight}
            return Uniform(chart, ends, z)
        # For the Weibull it is the other end that reproduces the published table.
        gamma = _gamma(chart.family, b, b - (tight if chart.positive else loose), source)
        k = 9 * gamma["beta"] / ((gamma["alpha"] - 1) * (m - short) ** 2)
        return NormalGamma(chart, {"m": m, "k": k, **gamma}, z)


def _points(x: Range) -> list[float]:
    return [x.lower, x.middle, x.upper]


def _gamma(family: LocationScaleFamily, mean: float, reach: float, source: str) -> dict[str, float]:
    """The gamma distribution for which `reach` is three standard deviations."""
    alpha = (3 * mean / reach) ** 2
    if alpha <= 1:
        raise TooWide(
            f"The range for {source} is too wide for the {family.name} family's normal-gamma "
            f"prior: it gives alpha = {alpha:.3g}, which must exceed 1. Narrow it, or use "
            'kind="uniform".'
        )
    return {"alpha": alpha, "beta": alpha / mean}


def _range(name: str, value: Any) -> Range:
    try:
        lower, upper = value
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a range, (lower, upper); got {value!r}.") from None
    ends = Range(*(number(f"Each end of {name}", x, 0, strict=True) for x in (lower, upper)))
    if ends.lower > ends.upper:
        raise ValueError(f"The range for {name}, {ends}, is reversed: the lower end comes first.")
    if ends.lower == ends.upper:
        raise ValueError(f"The range for {name}, {ends}, has no width: say how unsure you are.")
    return ends


def _share(key: Any) -> float:
    """The share failed that a key names: 0.1, "0.1" or "B10"."""
    p = key
    if isinstance(key, str) and (found := re.fullmatch(r"([Bb]?)(\d*\.?\d+(?:e-\d+)?)", key)):
        p = float(f"{float(found[2]) / 100:.12g}" if found[1] else found[2])
    if not isinstance(p, float | np.floating) or not 0 < p < 1:
        raise ValueError(
            f'A key of quantiles is a share between 0 and 1, as 0.1, or its name, as "B10"; got '
            f"{key!r}."
        )
    return float(p)


def _percentiles(given: Any) -> dict[float, Range]:
    if not isinstance(given, Mapping):
        raise ValueError(f"quantiles must be a dict, as {{0.1: (lower, upper)}}; got {given!r}.")
    ranges = dict(sorted((_share(p), _range(b_life(_share(p)), x)) for p, x in given.items()))
    if len(ranges) < len(given):
        raise ValueError("quantiles names one percentile twice.")
    for (p, early), (q, late) in itertools.pairwise(ranges.items()):
        if late.lower < early.lower or late.upper < early.upper or late == early:
            raise ValueError(
                f"The ranges for {b_life(p)}, {early}, and {b_life(q)}, {late}, contradict each "
                f"other: {b_life(q)} must come later than {b_life(p)}."
            )
    return ranges
