"""Limits on the sizes that a caller may ask for, so that too much is refused before any work."""

import contextlib
import os
import sys
from typing import Any

from relbayes._arguments import whole_number

MOST = 200_000_000
MOST_CHAINS = 500_000

# Somewhat less than each takes in the smallest model, so that nothing is refused that would fit.
_BYTES_PER_ITERATION = 200
_BYTES_PER_CHAIN = 20_000
BYTES_PER_CHECKED_REPLICATE = 1_000
BYTES_PER_SIMULATED_UNIT = 40


def checked_size(name: str, value: Any, least: int = 1, *, bytes_each: int = 8) -> int:
    """A number of draws, replicates or units that is within the limit, and may fit in memory."""
    number = whole_number(name, value, least)
    if number > MOST:
        raise ValueError(f"{name} can be at most {MOST:,}; got {number:,}.")
    _require_memory(f"{name}={number:,}", number * bytes_each)
    return number


def sampling(draws: Any, tune: Any, chains: Any, cores: Any) -> dict[str, Any]:
    """The sampler's sizes, checked. It cannot report a lack of memory: the process would abort."""
    draws, tune = whole_number("draws", draws, least=4), whole_number("tune", tune, least=20)
    if (chains := whole_number("chains", chains)) > MOST_CHAINS:
        raise ValueError(f"chains can be at most {MOST_CHAINS:,}; got {chains:,}.")
    asked = f"chains={chains:,} × (draws={draws:,} + tune={tune:,})"
    if (iterations := chains * (draws + tune)) > MOST:
        raise ValueError(f"{asked} is {iterations:,} iterations, and can be at most {MOST:,}.")
    _require_memory(asked, iterations * _BYTES_PER_ITERATION + chains * _BYTES_PER_CHAIN)
    if cores is not None:  # each is a thread, whether or not it has a chain to run
        cores = min(whole_number("cores", cores), chains, 4 * (os.cpu_count() or 1))
    return {"draws": draws, "tune": tune, "chains": chains, "cores": cores}


def _require_memory(asked: str, needed: int) -> None:
    if needed > (available := _memory()):
        raise ValueError(
            f"{asked} needs over {needed / 1e9:,.1f} GB of memory, and this process can have at "
            f"most {available / 1e9:,.1f} GB: ask for fewer."
        )


def _memory() -> float:
    """The machine's memory, or the cap on this process; infinite if neither can be told."""
    found = [float("inf")]
    if sys.platform != "win32":
        import resource

        with contextlib.suppress(ValueError, OSError):
            found.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
        found.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in found if limit > 0)
