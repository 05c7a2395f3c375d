"""From a fit to a page that can be sent.

A `request` says what to report, and `answers` asks it of the fits by one method of intervals. The
`findings` of each kind of study put those answers into `words`, `alternatives` sets them beside
other models', and `doubts` and `methods` say what they rest on. `contents` gathers all that, and
`page` lays it out.
"""

from pathlib import Path
from typing import Any

from relbayes.report.answers import Answers
from relbayes.report.contents import contents_of
from relbayes.report.doubts import warnings_of
from relbayes.report.page import write_page
from relbayes.report.request import checked_request
from relbayes.results.fit import Fit, write_report
from relbayes.results.storage import replacing


@write_report.register
def _write(fit: Fit, path: Any, **options: Any) -> Path:
    answers = Answers(fit, checked_request(fit.model, **options), doubts=warnings_of(fit))
    with replacing(path) as temporary:  # entered first, so that a bad path costs no work
        write_page(temporary, contents_of(answers))
    return Path(path).expanduser()
