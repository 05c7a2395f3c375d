"""Labels of units and consumers, and covariates, which keep the form that they were given."""

import re
import unicodedata
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from relbayes.data.reading import names
from relbayes.data.reading.numbers import gaps, is_missing, is_numeric, numbers, readings
from relbayes.data.reading.sheet import Column, Sheet
from relbayes.data.validation import listed, quoted
from relbayes.errors import DataError

_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")
# Leading zeros and more digits than a float holds are the signs of a code, not a quantity.
_CODE = re.compile(r"0[0-9]+|[0-9]{16,}")
_ERROR = re.compile(r"#(N/[AD]|[¡¿]?[A-Z/0]+[!?])")  # a spreadsheet's #N/A, #REF!, #¡VALOR!


def labels(sheet: Sheet, column: Column) -> np.ndarray:
    """Whole numbers if every label is one that prints back as written, else text; None for gaps."""
    if not sheet.from_file:
        return column.cells.to_numpy()
    texts = [str(cell) for cell in column.distinct[1]]
    for suffix in ("", ".0"):
        bare = [text.removesuffix(suffix) for text in texts if text.endswith(suffix)]
        if len(bare) == len(texts) and all(map(_WHOLE.fullmatch, bare)):
            return column.spread(map(int, bare), np.int64)
    # "NA" may be a label among words, but not among numbers.
    numeric = 2 * sum(bool(_WHOLE.fullmatch(text)) for text in texts) > len(texts)
    lost = [bool(_ERROR.fullmatch(text)) or (numeric and is_missing(text)) for text in texts]
    sheet.refuse(column, column.spread(lost, bool), "has no label", "fill it in on every row")
    if numeric:
        odd = column.spread((not _WHOLE.fullmatch(text) for text in texts), bool)
        _note_text(sheet, column, odd)
    return _text(sheet, column, ask=True)


def covariates(
    sheet: Sheet, columns: list[Column], own: tuple[str, ...], first: dict[str, pd.Series]
) -> pd.DataFrame:
    """The columns under their headers, after those that come `first`; `own` names get a "_"."""
    kept = dict(first)
    for column in columns:
        if name := column.header:
            while name in kept or name in own:
                name += "_"
            kept[name] = _covariate(sheet, column)
        else:
            sheet.note("The first column has no header and was not used.")
    if kept:
        sheet.note(f"Covariates: {listed(kept, 20)}.")
    return pd.DataFrame(kept, index=pd.RangeIndex(len(sheet.rows)))


def _covariate(sheet: Sheet, column: Column) -> pd.Series:
    """A DataFrame's column as it is; a file's as numbers if it holds nothing else, or as text."""
    if not sheet.from_file:
        return column.cells
    texts = [str(cell) for cell in column.values]
    label = names.is_label(column.header) and not names.is_stress(column.header)
    coded = any(map(_CODE.fullmatch, texts)) or (
        label and not all(re.fullmatch(r"-?[0-9]+(\.0)?", text) for text in texts)
    )
    if not texts or (is_numeric(column) and not coded):
        values = numbers(sheet, column)
        whole = (np.abs(values) < 2**53).all() and (values == np.floor(values)).all()
        return pd.Series(values.astype(np.int64) if whole else values)
    words = column.spread((readings(cell) == (None, None) for cell in column.distinct[1]), bool)
    if not label and 0 < 2 * words.sum() < (~gaps(column)).sum():
        _note_text(sheet, column, words)
    return pd.Series(_text(sheet, column, ask=False))


def _note_text(sheet: Sheet, column: Column, odd: np.ndarray) -> None:
    where = sheet.origin().where(odd)
    sheet.note(f"Kept {quoted(column.header)} as text: it is not a plain number in {where}.")


def _text(sheet: Sheet, column: Column, ask: bool) -> np.ndarray:
    """The cells as text, with one spelling for each label.

    Whether "a1" and "A1" are the same unit is for the user to say. Among covariates, spellings of
    one word, as "Wear" and "wear.", are merged unless the user says otherwise.
    """
    codes, cells = column.distinct
    texts: list[Any] = [str(cell) or None for cell in cells]
    merge = sheet.keywords.get("merge_labels")
    spellings = defaultdict(list)
    for position in np.argsort(-np.bincount(codes), kind="stable"):
        if text := texts[position]:
            plain = unicodedata.normalize("NFKC", text).casefold().rstrip(".")
            spellings[" ".join(plain.split())].append(position)
    for plain, positions in spellings.items():
        forms = list(dict.fromkeys(texts[position] for position in positions))
        if len(forms) == 1 or merge is False:
            continue
        if merge is None and ask:
            where = sheet.origin().where(np.isin(codes, positions[1:]))
            raise DataError(
                f"Column {quoted(column.header)} has labels that differ only in spelling "
                f"({listed(forms)}; {where}): set merge_labels to true if they are the same, "
                "or to false if not."
            )
        if merge or len(plain) > 2:
            sheet.note(
                f"Merged spellings in {quoted(column.header)}, such as one label in two letter "
                "cases, into the commonest; merge_labels=False keeps them apart."
            )
            for position in positions:
                texts[position] = forms[0]
    return column.spread(texts)
