"""Published validation data, which the project may test against but not redistribute."""

import os
from pathlib import Path

import pandas as pd
import pytest

FOLDER = Path(__file__).parents[2] / "shared" / "data" / "public"


def public(name):
    """The named data set as a DataFrame. Skips the test where it is absent, except in CI."""
    path = FOLDER / f"{name}.csv"
    if not path.exists():
        reason = f"the validation data set {name}.csv is not in ../shared/data/public"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return pd.read_csv(path)
