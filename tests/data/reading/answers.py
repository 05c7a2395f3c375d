"""What a table holds, and the readings that a question offers, as a user would take them."""

import ast
import re
from collections import Counter

import numpy as np

INF = np.inf
FURTHER = "a further question follows"


def units(table):
    """The number of units with each ``(lower, upper)``, and any entry and limit after them."""
    found = Counter()
    columns = table.lower, table.upper, table.entry, table.limit, table.count
    for lower, upper, entry, limit, count in zip(*columns, strict=True):
        truncation = (entry, limit) if entry > 0 or limit < INF else ()
        found[tuple(round(float(x), 6) for x in (lower, upper, *truncation))] += int(count)
    return found


def offered(message, **blanks):
    """Each reading's keywords, with `blanks` filled in, and the result that it promises."""
    readings = []
    for text, result in re.findall(r", set (\w+=.*?) \[(\d[^\]]*|[a-z][^\]]*)\]\.", message):
        if result[0].isdigit() or result == FURTHER:
            text = text.replace("'YYYY-MM-DD'", "None").replace("<age>", "...")
            call = ast.parse(f"f({text})", mode="eval").body
            keywords = {word.arg: ast.literal_eval(word.value) for word in call.keywords}
            filled = {name: blanks.get(name) if v is None else v for name, v in keywords.items()}
            if None not in filled.values() and "..." not in text:
                readings.append((filled, result))
    return readings
