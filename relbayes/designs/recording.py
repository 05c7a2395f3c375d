"""How the failures of replicates are written down: to what resolution, and under what cause."""

import numpy as np

from relbayes._types import Array, Rng
from relbayes.data.causes import Causes
from relbayes.designs.strata import LawOf, Replicates


def rounded(drawn: Replicates, resolution: float, entry: Array, limit: Array) -> Replicates:
    """Exact times to the nearest multiple, but still within the ages that were watched."""
    time = (drawn.upper / resolution).round() * resolution
    time = np.clip(time, entry[drawn.failure_row] + 1e-6 * resolution, limit[drawn.failure_row])
    exact = drawn.lower == drawn.upper
    lower, upper = (np.where(exact, time, x) for x in (drawn.lower, drawn.upper))
    return drawn._replace(lower=lower, upper=upper)


def labelled(drawn: Replicates, causes: Causes, law: LawOf, typical: float, rng: Rng) -> Replicates:
    """Each failure gets a mode, given its time, and is masked as often as those observed were."""
    rows, labels = drawn.failure_row, len(causes.labels)
    if not rows.size:
        return drawn._replace(label=drawn.failed.astype(int))
    lower, upper = (np.where(drawn.failed > 0, x, typical) for x in (drawn.lower, drawn.upper))
    modes = law(rows).causes(lower, upper)  # type: ignore[attr-defined]
    plain = np.eye(len(causes.modes), labels)
    chances = np.where(causes.maskable[rows, None], modes @ causes.masking, modes @ plain)
    found = rng.multinomial(drawn.failed.astype(int), chances / chances.sum(-1, keepdims=True))
    if drawn.failed.max() <= 1:
        return drawn._replace(label=found.argmax(axis=-1))
    # The failures that one inspection finds take a slot for each label.
    return drawn._replace(
        failure_row=rows.repeat(labels),
        lower=drawn.lower.repeat(labels, axis=1),
        upper=drawn.upper.repeat(labels, axis=1),
        failed=found.reshape(len(found), -1),
        label=np.broadcast_to(np.arange(labels), found.shape).reshape(len(found), -1),
    )
