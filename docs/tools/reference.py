"""A MkDocs hook that makes the API reference from the docstrings.

Each section of docs/api.md becomes a page. A class shows only the members that the section names,
because nothing else is public. The source is parsed, and not imported.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path

import griffe
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[2]

# The exported names that each section of docs/api.md has, beyond those found by `_section_of`.
SECTIONS = {
    "Tables": ["datasets"],
    "Models": ["Prior", "Family", "Censoring", "families", "laws"],
    "Fits": ["Posterior", "MLE", "load"],
    "Functions": [],
    "Plots": ["plots"],
    "Plans": ["plan"],
    "Errors": ["DataError", "FitError", "FitWarning"],
}

# Users get these objects and never name their classes, so each goes under a description.
UNNAMED = {
    "Models": {
        "Every model": ["models.base.ReliabilityModel"],
        "A life distribution": ["results.distribution.Life"],
    },
    "Fits": {
        "Every fit": ["results.fit.Fit"],
        "A calibration": ["results.calibration.Calibration"],
        "Fits of life data": ["results.life.LifeFit", "results.life.LifeMLE"],
        "Fits with a formula": [
            "results.regression.RegressionFit",
            "results.regression.RegressionMLE",
        ],
        "Fits of an accelerated test": ["results.accelerated.AcceleratedFit"],
        "Fits by minimum distance": ["results.minimum_distance.MinimumDistance"],
        "Fits of degradation readings": [
            "results.degradation.ReadingFit",
            "results.degradation.PathFit",
        ],
        "Fits of readings or a panel under stress": ["results.stressed.StressedFit"],
        "Fits of a WienerModel": ["results.wiener.WienerFit"],
        "Fits of an InverseGaussianModel": [
            "results.inverse_gaussian.InverseGaussianFit",
            "results.inverse_gaussian.InverseGaussianMLE",
        ],
        "Fits of a GammaModel": ["results.gamma.GammaMLE"],
        "Fits of a DestructiveModel": ["results.destructive.DestructiveFit"],
        "Fits of a ShelfLifeModel": [
            "results.shelf_life.ShelfLifeFit",
            "results.shelf_life.ShelfLifeMLE",
        ],
        "Fits of a PowerLawModel": [
            "results.repairs.fits.PowerLawFit",
            "results.repairs.fits.PowerLawMLE",
        ],
    },
    "Functions": {
        "An elicited prior": ["elicitation.ElicitedPrior"],
        "A prior study": ["choice.sensitivity.PriorStudy"],
        "A predictive check": ["checks.Check"],
        "Weibayes bounds": ["weibayes.Weibayes"],
    },
    "Plans": {
        "A demonstration plan": ["plan.demonstration.Demonstration", "plan.passing.PassOrFail"],
        "An assurance plan": ["plan.assurance.Assurance"],
        "A precision plan": ["plan.precision.Precision"],
        "A simulated plan": ["plan.simulation.Simulation"],
    },
}

# These have only the members in their own row of the section, which is found by this text.
OWN_ROW = {
    "Prior": "`Prior(",
    "Family": "`Family`",
    "Censoring": "`Censoring(",
    "families": "`rb.families`",
    "laws": "`rb.laws`",
    "A demonstration plan": "`demonstration(",
    "An assurance plan": "`assurance(",
    "A precision plan": "`precision(",
    "A simulated plan": "`simulate(",
}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    package = griffe.load("relbayes", search_paths=[ROOT], allow_inspection=False)
    api = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for section in SECTIONS:
        text = api.partition(f"\n## {section}\n")[2].partition("\n## ")[0]
        if not text:
            raise PluginError(f"docs/api.md has no section {section!r}.")
        page = "\n\n".join(_page(package, section, text))
        files.append(File.generated(config, f"reference/{section.lower()}.md", content=page))
    return files


def _listed(text: str, subject: str) -> set[str]:
    """The attributes and methods that a section's text lists for the subject."""
    own = OWN_ROW.get(subject, "")
    text = "\n".join(x for x in text.splitlines() if own in x or not x.startswith("|"))
    text = re.sub(r"(?m)^(\|[^|]*Model\([^|]*)\|[^|]*", r"\1", text)  # drop a model's arguments
    calls = (re.fullmatch(r"(?:[A-Z]\w+\.)?(\w+)(\(.*\))?", x) for x in text.split("`")[1::2])
    return {call[1] for call in calls if call}


def _page(package: griffe.Module, section: str, text: str) -> Iterator[str]:
    yield f"# {section}"
    yield f"These are the docstrings of the names in [the API](../api.md#{section.lower()})."
    unnamed = {
        title: [package[path] for path in paths]
        for title, paths in UNNAMED.get(section, {}).items()
    }
    shared = {title: unnamed.pop(title) for title in list(unnamed) if title.startswith("Every")}
    bases = [base for classes in shared.values() for base in classes]
    yield from _unnamed(shared, text)
    names = [name for name in map(str, package.exports) if _section_of(package, name) == section]
    for name in sorted(names, key=lambda name: name in SECTIONS[section]):
        for label, subject in _exported(package, name):
            members = _members(subject, _listed(text, name), bases)
            yield _entry(subject, members, heading=f"rb.{label}", toc_label=label)
    yield from _unnamed(unnamed, text)


def _section_of(package: griffe.Module, name: str) -> str:
    for section, names in SECTIONS.items():
        if name in names:
            return section
    if name.endswith("Model"):
        return "Models"
    return "Tables" if _resolved(package, name).is_class else "Functions"


def _resolved(module: griffe.Module, name: str) -> griffe.Object:
    """What `module.name` is. A function, such as `weibayes`, hides its own module's name."""
    subject = module[name]
    if subject.is_module and name in subject.members and subject[name].is_function:
        subject = subject[name]
    return subject.final_target if subject.is_alias else subject


def _exported(package: griffe.Module, name: str) -> list[tuple[str, griffe.Object]]:
    subject = _resolved(package, name)
    if not subject.is_module:
        return [(name, subject)]
    return [(f"{name}.{x}", _resolved(subject, str(x))) for x in subject.exports]


def _members(subject: griffe.Object, listed: set[str], shown: list[griffe.Object]) -> list[str]:
    """The public members, less those inherited from a class that the page shows by itself."""
    if not subject.is_class:
        return []
    inherited = [x for base in subject.mro() if base not in shown for x in base.members]
    return [name for name in dict.fromkeys([*subject.members, *inherited]) if name in listed]


def _unnamed(classes: dict[str, list[griffe.Object]], text: str) -> Iterator[str]:
    for title, subjects in classes.items():
        yield f"## {title}"
        listed = _listed(text, title)
        for subject in subjects:
            members = [name for name in subject.members if name in listed]
            listed -= set(members)
            yield _entry(
                subject,
                members,
                heading_level=3,
                show_root_heading=False,
                merge_init_into_class=False,
            )


def _entry(subject: griffe.Object, members: list[str], **options: object) -> str:
    options |= {"members": members, "inherited_members": bool(members)}
    return f"::: {subject.path}\n    options: {json.dumps(options)}"
