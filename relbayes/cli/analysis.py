"""The standard analysis of a model file: the posterior, with maximum likelihood beside it."""

from relbayes.cli.model_file import ModelFile
from relbayes.report.answers import Answers, attempt, collecting


def analyse(study: ModelFile, doubts: list[str]) -> Answers:
    """The posterior stands on its own, so a cross-check that fails is remarked on and passed."""
    model, seed = study.model, study.request.random_seed
    if study.sampling is None:
        with collecting(doubts):
            return Answers(model.fit_mle(random_seed=seed), study.request, None, doubts)
    with collecting(doubts):
        posterior = model.fit(**study.sampling, random_seed=seed)
    remarks: list[str] = []
    mle = attempt("maximum-likelihood fit", lambda: model.fit_mle(random_seed=seed), remarks)
    return Answers(posterior, study.request, mle, doubts, remarks)
