"""Stan models, through R's rstan, which is Debian's `r-cran-rstan`.

The time is that of Stan's own clock for the chains, shared among the cores. So it leaves out all
that R adds.
"""

import json
import os
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.speed.measure import SAMPLING
from benchmarks.speed.rivals import Problem, Run

_BUILD = Path(__file__).parents[3] / "build" / "stan"  # the compiled models are kept here

# By model: its data, its parameters, and its log-likelihood.
_PROGRAMS = {
    "weibull": (
        "int n; vector[n] y; vector[n] count;",
        "real mu; real<lower=0> sigma;",
        """target += (sum(y[:n - 1]) - (n - 1) * mu) / sigma - (n - 1) * log(sigma)
          - dot_product(count, exp((y - mu) / sigma));""",
    ),
    "wiener": (
        "int n; int paths; vector[n] time; vector[n] values[paths];",
        """real intercept; real slope; real<lower=0> intercept_sd; real<lower=0> slope_sd;
        real<lower=-1, upper=1> correlation; real<lower=0> sigma_brownian;
        real<lower=0> sigma_noise;""",
        """matrix[n, n] S;
        real both = correlation * intercept_sd * slope_sd;
        real a = square(intercept_sd); real b = square(slope_sd);
        real c = square(sigma_brownian); real d = square(sigma_noise);
        for (i in 1:n) {
          for (j in 1:i) {
            S[i, j] = a + both * (time[i] + time[j]) + b * (time[i] * time[j]) + c * time[j];
            S[j, i] = S[i, j];
          }
          S[i, i] += d;
        }
        values ~ multi_normal_cholesky(intercept + slope * time, cholesky_decompose(S));""",
    ),
    "mixture": (
        "int n; vector[n] steps; vector[n] span; vector[n] rise; vector[n] squares;",
        "positive_ordered[2] drift; vector<lower=0>[2] precision; simplex[2] weight;",
        """vector[n] terms[2];
        for (k in 1:2)
          terms[k] = log(weight[k]) + steps * (log(precision[k]) / 2)
            - precision[k] / 2 * (rise / square(drift[k]) - span * (2 / drift[k]) + squares);
        for (i in 1:n) target += log_sum_exp(terms[1, i], terms[2, i]);""",
    ),
}
_PRIORS = {
    "Normal": "normal({mu}, {sigma})",
    "HalfNormal": "normal(0, {sigma})",
    "LogNormal": "lognormal({mu}, {sigma})",
    "Uniform": "uniform({lower}, {upper})",
    "Dirichlet": "dirichlet([{a[0]}, {a[1]}]')",
}
_SCRIPT = """
suppressMessages(library(rstan))
job <- jsonlite::fromJSON(readLines(file("stdin")), simplifyDataFrame = FALSE)
model <- stan_model(job$file, auto_write = TRUE, boost_lib = job$boost)
runs <- lapply(seq_along(job$data), function(i) {
  fit <- sampling(model, job$data[[i]], chains = job$chains, warmup = job$tune,
    iter = job$tune + job$draws, init = function() job$start, seed = i, refresh = 0)
  list(seconds = sum(get_elapsed_time(fit)), draws = lapply(names(job$start), function(name)
    extract(fit, name, permuted = FALSE)))
})
writeLines(jsonlite::toJSON(runs, digits = NA, auto_unbox = TRUE), job$out)
"""


def available() -> bool:
    command = ["Rscript", "-e", "library(rstan); library(jsonlite)"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True).returncode
    )


def compiled_once(problem: Problem, start: dict[str, np.ndarray]) -> Iterator[Run]:
    """Stan's own starting values, from −2 to 2, would be far from these posteriors."""
    data, parameters, likelihood = _PROGRAMS[problem.name]
    priors = "".join(
        f"{name} ~ {_PRIORS[x.distribution].format(**x.parameters)};\n"
        for name, x in problem.priors.items()
    )
    program = (
        f"data {{ {data} }}\nparameters {{ {parameters} }}\nmodel {{ {likelihood}\n{priors}}}\n"
    )
    _BUILD.mkdir(parents=True, exist_ok=True)
    file, out = (_BUILD / f"{problem.name}.{suffix}" for suffix in ("stan", "json"))
    if not file.exists() or file.read_text() != program:
        file.write_text(program)
    sized = [
        {**x, "n": len(next(iter(x.values()))), "paths": len(x.get("values", ()))}
        for x in problem.data_sets
    ]
    job = {"file": str(file), "out": str(out), "data": sized, "start": start, **SAMPLING}
    if Path("/usr/include/boost").is_dir():  # Debian's BH package holds no headers of its own
        job["boost"] = "/usr/include"
    text = json.dumps(job, default=np.ndarray.tolist)
    done = subprocess.run(["Rscript", "-e", _SCRIPT], input=text, text=True, capture_output=True)
    if done.returncode:
        raise SystemExit(f"Stan failed: {done.stderr[-2000:]}")
    for run in json.loads(out.read_text()):
        draws = (np.swapaxes(x, 0, 1).squeeze() for x in run["draws"])
        cores = min(os.cpu_count() or 1, SAMPLING["chains"])
        yield run["seconds"] / cores, dict(zip(start, draws, strict=True))
