"""The checks of signatures and answers can fail, and allow what a later release may do."""

from collections import namedtuple
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from tests.released.answers import departures, digest
from tests.released.signatures import breaches

RELEASED = "x(t, level=0.95, *, at=None, **options)"


def judged(line, x):
    return breaches(line, SimpleNamespace(evaluate=lambda name: eval(name, {"x": x})))


@pytest.mark.parametrize(
    ("today", "reason"),
    [
        (lambda time, level=0.95, *, at=None, **options: 0, "t is gone"),
        (lambda t, level=0.95, **options: 0, "at is gone"),
        (lambda t, level=0.9, *, at=None, **options: 0, "level no longer defaults to 0.95"),
        (lambda t, level, *, at=None, **options: 0, "level no longer defaults to 0.95"),
        (lambda t, side="both", level=0.95, *, at=None, **options: 0, "level has moved"),
        (lambda t, *, level=0.95, at=None, **options: 0, "level is now keyword-only"),
        (lambda t, /, level=0.95, *, at=None, **options: 0, "t is now positional-only"),
        (lambda t, level=0.95, *, age, at=None, **options: 0, "age is new and has no default"),
        (0.95, "cannot be called"),
    ],
)
def test_a_broken_signature_is_caught(today, reason):
    assert reason in judged(RELEASED, today)


@pytest.mark.parametrize(
    "today",
    [
        lambda t, level=0.95, *, at=None, **options: 0,
        lambda t, level=0.95, side="both", *, age=None, at=None, **keywords: 0,
        lambda t=1, level=0.95, *, at=None, method="wald": 0,
    ],
)
def test_a_signature_may_grow(today):
    assert judged(RELEASED, today) == []


@pytest.mark.parametrize(
    ("line", "sound", "broken"),
    [
        ("x.aic attribute", SimpleNamespace(aic=1), SimpleNamespace()),
        ("x.aic attribute", SimpleNamespace(aic=1), SimpleNamespace(aic=lambda: 1)),
        ("x subclass of: ValueError", UnicodeError, RuntimeError),
        ("x instance of: dict", {}, []),
        ("x unpacks as: ['a', 'b']", namedtuple("T", "a b")(1, 2), namedtuple("T", "b a")(1, 2)),
        ("x unpacks as: ['a']", namedtuple("T", "a")(1), namedtuple("T", "a b")(1, 2)),
    ],
)
def test_a_broken_attribute_base_or_tuple_is_caught(line, sound, broken):
    assert judged(line, sound) == []
    assert judged(line, broken) != []


@pytest.mark.parametrize(
    ("columns", "misses"),
    [
        ({"estimate": [10.05, 0], "upper": [np.inf, 0], "new": [1, 2]}, 0),
        ({"estimate": [10.2, 0], "upper": [np.inf, 0]}, 1),
        ({"estimate": [np.nan, 0], "upper": [1e300, 0]}, 2),
        ({"estimate": ["10", 0], "high": [np.inf, 0]}, 2),
    ],
)
def test_a_table_may_grow_but_its_numbers_may_not_move(columns, misses):
    held = {"table": {"estimate | 0.1": [10, 0.1], "upper | 0.1": [np.inf, 0]}}
    assert len(departures(held, {"table": pd.DataFrame(columns, [0.1, 0.5])})) == misses


def test_a_fingerprint_follows_the_values_and_not_their_type():
    assert digest({"time": [1, 2]}) == digest({"time": np.array([1.0, 2.0])})
    assert digest({"time": [1, 2]}) != digest({"time": [1, 2.000001]})
    assert digest({"time": [1, 2]}) != digest({"time": [2, 1]})
