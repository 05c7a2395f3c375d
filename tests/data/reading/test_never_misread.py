"""A random study, in any layout and under any headers, is read rightly or refused."""

import random
from collections import Counter

import pytest

from relbayes.data import LifeData
from relbayes.errors import DataError
from tests.data.reading import studies
from tests.data.reading.answers import FURTHER, INF, offered, units

STUDIES = 25


def attempt(path, **keywords):
    """The units that were read, or the message of the refusal."""
    try:
        return units(LifeData.read(path, **keywords))
    except DataError as error:
        return str(error)


def is_offered(path, study, message, **given):
    """Whether some offered reading is right. Each that is tried must keep its promise."""
    for keywords, promise in offered(message, **study.blanks):
        if promise == FURTHER:
            if is_offered(path, study, attempt(path, **given | keywords), **given | keywords):
                return True
            continue
        table = LifeData.read(path, **given | keywords)
        assert table.headline() == promise
        if units(table) == study.truth:
            return True
    return False


def is_the_stated_default(study, found):
    """Failures beside survivors are exact unless `layout` says that they were found later."""
    exact = Counter()
    for (lower, upper), number in study.truth.items():
        exact[lower if upper == INF else upper, upper] += number
    tallied = study.keywords.get("layout") == "inspected-once" and "censored" in study.keywords
    return tallied and found == exact


def outcome(path, study):
    found = attempt(path)
    if isinstance(found, str):
        return "asked" if is_offered(path, study, found) else "refused"
    if found == study.truth:
        return "right"
    return "default" if is_the_stated_default(study, found) else "misread"


@pytest.mark.parametrize("layout", studies.LAYOUTS, ids=lambda layout: layout.__name__)
def test_a_study_is_read_rightly_or_refused(save, layout):
    outcomes = Counter()
    for seed in range(STUDIES):
        rng = random.Random(f"{layout.__name__}{seed}")
        study = layout(rng)
        path = save(text := study.text(rng))
        outcomes[outcome(path, study)] += 1
        assert not outcomes["misread"], text
        # One who knows what the table is gets it read, at most after a question on another column.
        found = attempt(path, **study.keywords)
        if isinstance(found, str):
            assert is_offered(path, study, found, **study.keywords), text
        else:
            assert found == study.truth, text
        found = attempt(path, layout=study.keywords.get("layout"))
        assert isinstance(found, str) or found == study.truth, text
    # To refuse everything would pass the rest of this test.
    assert outcomes["refused"] <= STUDIES // 10, outcomes
