"""Time and memory to forecast ten million units in 1,000 age groups from 4,000 posterior draws."""

import argparse
import resource
import sys
import time
import tracemalloc

import numpy as np

import relbayes as rb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    post = rb.LifeModel(rb.datasets.shock_absorber()).fit(
        random_seed=arguments.seed, progressbar=False
    )
    fleet = {"age": np.linspace(0, 20_000, 1000), "count": 10_000}
    print("| horizons | processor time | memory for the forecast |\n|---|---|---|")
    for horizons in np.array([1000.0]), 1000.0 * np.arange(1, 13):
        started = time.process_time()
        post.forecast(horizons, fleet=fleet, progressbar=False)
        seconds = time.process_time() - started
        tracemalloc.start()
        post.forecast(horizons, fleet=fleet, progressbar=False)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"| {len(horizons)} | {seconds:.1f} s | {peak / 1e6:.0f} MB |")
    unit = 1 if sys.platform == "darwin" else 1024
    whole = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    print(f"\nThe whole process, with the sampler, peaked at {whole / 1e6:.0f} MB.")


if __name__ == "__main__":
    main()
