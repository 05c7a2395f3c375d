"""An analysis as one HTML page that needs no other file."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from relbayes import __version__, plots
from relbayes.checks import check
from relbayes.cli.analysis import Analysis, forecast_horizons
from relbayes.cli.model_file import ModelFile
from relbayes.errors import FitError, FitWarning
from relbayes.models.power_law import PowerLawModel
from relbayes.results.storage import replacing
from relbayes.results.text import figure

_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
body {{ font: 15px/1.5 system-ui, sans-serif; color: #222; background: white;
  max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }}
h1 {{ font-size: 1.6rem }}
h2 {{ margin-top: 2.2rem; border-bottom: 1px solid #ccc }}
h3 {{ font-size: 1rem; margin-bottom: .3rem }}
table {{ border: 0; border-collapse: collapse; font-variant-numeric: tabular-nums;
  display: block; overflow-x: auto }}
th, td {{ border: 0; border-bottom: 1px solid #e3e3e3; padding: .15rem .7rem; text-align: right }}
tbody th {{ text-align: left; font-weight: normal }}
th[colspan] {{ text-align: center }}
pre {{ white-space: pre-wrap }}
img {{ width: 30rem; max-width: 100%; margin: .5rem .5rem 0 0 }}
.warning {{ background: #fff4e0; border-left: 4px solid #e69f00; padding: .5rem .8rem }}
footer {{ margin-top: 3rem; color: #666; font-size: .85rem }}
</style>
</head>
<body>
<h1>{title}</h1>
{body}
<footer>relbayes {version}, random seed {seed}.</footer>
</body>
</html>
"""


def _picture(description: str, draw: Callable[[Any], Any]) -> str:
    # A bare Figure needs no screen, and leaves a notebook's own figures alone.
    from matplotlib.figure import Figure

    canvas, png = Figure(figsize=(6.4, 4.2), layout="constrained"), io.BytesIO()
    draw(canvas.subplots())
    canvas.savefig(png, format="png", dpi=130, metadata={"Software": None})
    source = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
    return f'<img alt="{escape(description)}" src="{source}">'


def _table(heading: str, table: pd.DataFrame) -> str:
    return f"<h3>{escape(heading)}</h3>{table.to_html(float_format=figure)}"


def _sections(study: ModelFile, analysis: Analysis) -> Iterator[str]:
    posterior, model, at, level = analysis.posterior, study.model, study.at, study.level
    cautions = list(analysis.cautions)
    try:
        verdict = check(posterior, random_seed=study.random_seed)
    except FitError as error:  # as for a study too large to simulate; the answers still stand
        verdict = None
        cautions.append(f"No predictive check. {error}")
    if verdict is not None and verdict.flagged:
        cautions.append(f"The model does not reproduce: {'; '.join(verdict.flagged)}.")
    yield from (f'<p class="warning">{escape(caution)}</p>' for caution in cautions)

    yield "<h2>Answers</h2>"
    if at:
        yield f"<p>At {escape(', '.join(f'{name} = {x}' for name, x in at.items()))}.</p>"
    yield from (_table(heading, table) for heading, table in analysis.tables.items())
    yield _picture("The fit against the data", posterior.plot)
    draw = partial(plots.reliability, posterior, at=at, level=level)
    if isinstance(model, PowerLawModel):
        ahead = posterior.forecast(np.linspace(0, max(forecast_horizons(study)), 21), level)
        yield _picture("Forecast", lambda ax: plots.failures(ahead, ax))
        yield _picture("First event", lambda ax: draw(ax).set_ylabel("share with no event yet"))
    else:
        yield _picture("Reliability", draw)

    yield "<h2>Data read</h2>"
    yield from (f"<pre>{escape(f'{name}: {x!r}')}</pre>" for name, x in model.recipe.tables.items())
    yield f"<h2>Model and priors</h2>{model.to_html()}"

    yield f"<h2>Estimates</h2>{posterior.to_html()}"
    if analysis.mle is not None:
        yield analysis.mle.to_html()

    yield "<h2>Diagnostics</h2>"
    yield "<p>R-hat, effective sample sizes and divergences stand with the posterior above.</p>"
    if verdict is not None:
        yield verdict.to_html()
        yield _picture("Posterior predictive check", verdict.plot)
    if (calibration := analysis.calibration) is not None:
        yield _picture("Calibration curve", lambda ax: plots.calibration(calibration, ax))


def write_report(path: Path, study: ModelFile, analysis: Analysis) -> None:
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # the analysis has them
        body = "\n".join(_sections(study, analysis))
    page = _PAGE.format(
        title=escape(study.title), body=body, version=__version__, seed=study.random_seed
    )
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8")
