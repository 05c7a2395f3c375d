"""CPU time to compare five families of the shock absorbers, in a new process."""

import time

import relbayes as rb

LOCATION_SCALE = ("normal", "lognormal", "sev", "weibull", "exponential")


def seconds(by: str, lowest_mean: float) -> float:
    start = time.process_time()
    prior = rb.elicit(mean=(lowest_mean, 35_000), sd=(5_000, 15_000))
    data = rb.datasets.shock_absorber()
    rb.compare({x: rb.LifeModel(data, x, priors=prior) for x in LOCATION_SCALE}, by, random_seed=1)
    return time.process_time() - start


def main() -> None:
    print("| by | first call, s | with other ranges, s |")
    print("|---|---|---|")
    for by in ("evidence", "loo", "aic"):
        print(f"| {by} | {seconds(by, 20_000):.2f} | {seconds(by, 22_000):.2f} |")


if __name__ == "__main__":
    main()
