"""The standard analysis of a model file: the posterior, with maximum likelihood beside it."""

from relbayes.cli.model_file import ModelFile
from relbayes.report.answers import Answers, attempt, collecting


def analyse(study: ModelFile, doubts: list[str]) -> Answers:
    """The posterior stands on its own, so a cross-check that fails is remarked on and passed."""
    model, seed, remarks = study.model, study.request.random_seed, []  # type: ignore[var-annotated]
    with collecting(doubts):
        if study.sampling is None:
            fit = model.fit_mle(random_seed=seed)
        else:
            fit = model.fit(**study.sampling, random_seed=seed)
    if study.sampling is None:
        return Answers(fit, study.request, None, doubts)
    mle = attempt("maximum-likelihood fit", lambda: model.fit_mle(random_seed=seed), remarks)
    return Answers(fit, study.request, mle, doubts, remarks)
