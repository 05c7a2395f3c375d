"""Time to plan an accelerated test of 300 units, and to simulate 10,000 replicates of it."""

import argparse
import time
import warnings
from collections.abc import Callable
from typing import Any

import relbayes as rb
from relbayes.plan import precision

VALUES = {"B0.1": 183, "sigma": 0.6, "activation_energy": 0.726}
TEST: dict[str, Any] = {
    "family": "weibull",
    "stress": {"temp_c": rb.laws.Arrhenius("C")},
    "use": {"temp_c": 50},
    "duration": 183,
}


def timed(step: str, work: Callable[[], Any]) -> Any:
    """Print a row of the table."""
    wall, processor = time.perf_counter(), time.process_time()
    result = work()
    wall, processor = time.perf_counter() - wall, time.process_time() - processor
    print(f"| {step} | {wall:.2f} s | {processor:.2f} s |", flush=True)
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    # The lowest level of this published plan expects just under five failures.
    warnings.filterwarnings("ignore", "The large-sample precision", rb.FitWarning)
    print("| step | elapsed time | processor time |\n|---|---|---|")
    plan = timed(
        "large-sample precision, with its graphs built",
        lambda: precision(VALUES, levels=[78, 98, 120], units=[155, 60, 85], **TEST),
    )
    simulation = timed(
        f"{arguments.replicates:,} simulated replicates",
        lambda: plan.simulate(arguments.replicates, random_seed=arguments.seed, progressbar=False),
    )
    timed(
        "the best two-level plan, and the three-level one",
        lambda: precision(VALUES, highest=120, units=300, **TEST).three_level,
    )
    print(f"\n{simulation}")


if __name__ == "__main__":
    main()
