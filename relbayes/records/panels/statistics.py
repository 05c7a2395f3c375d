"""What predictive checks compare, for a sensory panel."""

import numpy as np

from relbayes.data import SensoryData
from relbayes.processes.sensory.answers import ACCEPTED, Ages, Answers
from relbayes.study import DataSummary


def summarise_panel(table: SensoryData, answers: Answers, ages: Ages) -> DataSummary:
    """How acceptance falls, how consumers differ, and how they contradict themselves."""
    by_age = ages.share(table.accepted)
    share = (answers.answer == ACCEPTED).sum(axis=1) / answers.asked.sum(axis=1)
    reversals = answers.reversals
    statistics = {
        "share accepted": table.accepted.mean(),
        "share accepted at the first time": by_age[ages.time.argmin()],
        "share accepted at the last time": by_age[ages.time.argmax()],
        "share who accept everything": np.mean(share == 1),
        "share who reject everything": np.mean(share == 0),
        "sd of consumers' acceptance": share.std(),
        "share who are consistent": answers.consistent.mean(),
        "mean reversals": reversals.mean(),
        "sd of reversals": reversals.std(),
    }
    return DataSummary(statistics, ages.time, {"": by_age}, table.time_label, "share accepted")
