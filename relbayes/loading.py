"""Opening a saved fit."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from relbayes._types import Values
from relbayes.choice.averaging import Average
from relbayes.data.table import Table
from relbayes.errors import DataError
from relbayes.families.family import Family
from relbayes.families.reading import family_of
from relbayes.models.catalogue import MALFORMED, build_model
from relbayes.models.saved_priors import saved_priors
from relbayes.results import storage
from relbayes.results.fit import Fit


def load(path: str | os.PathLike[str], families: Sequence[Family | type[Family]] = ()) -> Fit:
    """Open a fit written by `fit.save`, with its model and data.

    A file names a `Family` of your own, and never holds its code. Give it in `families`.

    Raises
    ------
    DataError
        If the file is damaged, is not a saved fit, or is from a newer relbayes.
    """
    contents = storage.read(path)

    def stored(name: str, table_type: type[Table], entry: Values) -> Table:
        return table_type.from_frame(*contents.tables[entry["stored"]])

    def model_of(record: Values) -> Any:
        model = build_model(_with_family(record["model"], families), stored)
        priors = saved_priors(model.study, record.get("priors"))
        added = {key: tuple(map(str, record.get(key, ()))) for key in ("added", "added_evidence")}
        model.keep_saved({"saved_priors": priors, **added})
        return model

    try:
        record = contents.record
        if record["fit"] == Average.KIND:
            return Average.restore(
                list(map(model_of, record["members"])), record["settings"], contents.groups
            )
        model = model_of(record)
        fit_type = {cls.KIND: cls for cls in model.FITS}[record["fit"]]
        return fit_type.restore(model, record["settings"], contents.groups)
    except MALFORMED as error:
        raise DataError(f"{path} holds a fit that cannot be restored: {error}") from error


def _with_family(config: Values, families: Sequence[Any]) -> Values:
    return (
        {**config, "family": _given(config["family"], families)} if "family" in config else config
    )


def _given(saved: Any, families: Sequence[Any]) -> Any:
    """A saved family, with the user's own in the place of each that it names."""
    if not isinstance(saved, dict):
        return saved
    if not isinstance(saved.get("log_survival"), list) or not isinstance(saved.get("own"), str):
        return {key: _given(x, families) for key, x in saved.items()}
    name = saved["own"]
    for family in map(family_of, families if isinstance(families, Sequence) else [families]):
        if family.name == name:
            if not np.allclose(family.to_config()["log_survival"], saved["log_survival"]):
                raise ValueError(f"the family {name} has another formula than when it was saved.")
            return family
    raise ValueError(f"it is of your own family {name}. Use rb.load(path, families=[{name}]).")
