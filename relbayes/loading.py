"""Opening a saved fit."""

import os
from typing import Any

from relbayes._types import Values
from relbayes.choice.averaging import Average
from relbayes.data.table import Table
from relbayes.errors import DataError
from relbayes.models.catalogue import MALFORMED, build_model
from relbayes.models.saved_priors import saved_priors
from relbayes.results import storage
from relbayes.results.fit import Fit


def load(path: str | os.PathLike[str]) -> Fit:
    """Open a fit written by `fit.save`, with its model and data.

    Raises
    ------
    DataError
        If the file is damaged, is not a saved fit, or is from a newer relbayes.
    """
    contents = storage.read(path)

    def stored(name: str, table_type: type[Table], entry: Values) -> Table:
        return table_type.from_frame(*contents.tables[entry["stored"]])

    def model_of(record: Values) -> Any:
        model = build_model(record["model"], stored)
        model.keep_priors(saved_priors(model.study, record.get("priors")))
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
