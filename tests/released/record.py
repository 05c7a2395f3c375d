"""Record a release in its folder, from a checkout of that release. See README.md."""

import argparse
import ast
import contextlib
import inspect
import io
import json
import math
import re
import shutil
import tempfile
import warnings
from numbers import Real
from pathlib import Path

import numpy as np
import pymc as pm

import relbayes as rb
from tests.released import answers
from tests.released.releases import checksums, toml
from tests.released.signatures import Specimens, signature_of

ROOT = Path(__file__).resolve().parents[2]
RELATIVE, ABSOLUTE = 1e-5, 1e-12
CURVATURE = 1e-4  # for errors and limits, which rest on differences of gradients or on a search
SEEDS, DEVIATIONS = range(101, 121), 6


def copies(release):
    """The model files, and the manual's Python blocks but for those that import internals."""
    shutil.copytree(ROOT / "models", release / "models", dirs_exist_ok=True)
    (release / "manual").mkdir(exist_ok=True)
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        blocks = re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
        kept = [
            f"# {page.name}, block {i}\n{block}"
            for i, block in enumerate(blocks, start=1)
            if "from relbayes." not in block
        ]
        if kept:
            (release / "manual" / f"{page.stem}.txt").write_text("\n".join(kept), encoding="utf-8")


def signatures(release):
    """What the modules export, and the specimens' members that docs/api.md names."""
    specimens, private = Specimens(release), toml(release / "specimens.toml")["not_public"]
    listed = set(re.findall(r"\w+", (ROOT / "docs" / "api.md").read_text(encoding="utf-8")))
    inherited = set(dir(pm.Model()))

    def describe(name):
        subject = specimens.evaluate(name)
        if inspect.isclass(subject):
            bases = [x for x in subject.__mro__ if not x.__module__.startswith("relbayes")]
            if issubclass(subject, pm.Model):
                yield f"{name} subclass of: pm.Model"
            elif issubclass(subject, Exception):
                yield f"{name} subclass of: {bases[0].__name__}"
                return
            if name not in private:
                yield f"{name}{signature_of(subject)}"
            for member in sorted(listed & set(dir(subject))):
                if inspect.ismethod(getattr(subject, member)) and member not in inherited:
                    yield from describe(f"{name}.{member}")
        elif inspect.isroutine(subject):
            yield f"{name}{signature_of(subject)}"
        else:
            yield f"{name} attribute"

    def members(name):
        subject = specimens[name]
        if isinstance(subject, tuple):
            yield f"{name} unpacks as: {list(subject._fields)}"
            return
        for kind in rb.__all__:
            if inspect.isclass(cls := getattr(rb, kind)) and isinstance(subject, cls):
                yield f"{name} instance of: rb.{kind}"
        own = set(dir(subject)) - (inherited if isinstance(subject, pm.Model) else set())
        for member in sorted(listed & own):
            if f"{name}.{member}" not in private:
                yield from describe(f"{name}.{member}")

    found = {
        module: [x for n in specimens.evaluate(module).__all__ for x in describe(f"{module}.{n}")]
        for module in ("rb", "rb.laws", "rb.plots", "rb.datasets")
    } | {name: list(members(name)) for name in specimens.recipes}
    text = "\n".join(f"[{name}]\n" + "\n".join(lines) + "\n" for name, lines in found.items())
    (release / "signatures.txt").write_text(text, encoding="utf-8")


def entries(plan, kind):
    return [x if isinstance(x, dict) else {"ask": x} for x in plan.get(kind, [])]


def exact(entry, namespace):
    def held(name, x):
        if isinstance(x, bool) or not isinstance(x, Real):
            return x
        rough = re.search(r"lower|upper|std_error", name)
        share = entry.get("relative", CURVATURE if rough else RELATIVE)
        return [x, max(share * abs(x), ABSOLUTE) if math.isfinite(x) else 0]

    return {name: held(name, x) for name, x in answers.ask(entry["ask"], namespace).items()}


def simulated(entry, released, repeats):
    """Each value, with room for any run that lies within six standard deviations of the mean."""
    held = {}
    for name, x in released.items():
        others = np.array([repeat[name] for repeat in repeats], dtype=float)
        room = abs(x - others.mean()) + DEVIATIONS * others.std(ddof=1)
        held[name] = [x, max(room, entry.get("least", 0))]
        if not 1e-9 * abs(x) < held[name][1] < np.inf:
            raise ValueError(f"{entry['ask']} [{name}] has no usable spread: {others}")
    return held


def answers_to(plan, run):
    """`run` gives the names that the questions use: as released, or else under another seed."""
    namespace, random = run(None), entries(plan, "simulated")
    held = {x["ask"]: exact(x, namespace) for x in entries(plan, "exact")}
    released, repeats = [answers.ask(x["ask"], namespace) for x in random], []
    for seed in SEEDS if random else ():
        namespace = run(seed)
        repeats.append([answers.ask(reseeded(x["ask"], seed), namespace) for x in random])
    for entry, *values in zip(random, released, *repeats, strict=True):
        held[entry["ask"]] = simulated(entry, values[0], values[1:])
    return held


def reseeded(code, seed):
    return code if "printed(" in code else re.sub(r"random_seed=1\b", f"random_seed={seed}", code)


def page(path, plan):
    questions = [x["ask"] for kind in ("exact", "simulated") for x in entries(plan, kind)]
    source = path.read_text(encoding="utf-8")
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "print":
            for text in (ast.get_source_segment(source, x) for x in node.args):
                asked = any(re.search(f"printed\\(.{re.escape(text)}['\"]", x) for x in questions)
                if not asked and not any(text in x for x in plan.get("left_out", {}).values()):
                    raise ValueError(f"{path.name} prints {text}: hold it, or say why not.")

    def run(seed):
        def edit(tree):
            skip = re.compile(rf"\.plot\(|rb\.plots|{plan.get('repeat_without', '$^')}")
            tree.body = [x for x in tree.body if not skip.search(ast.unparse(x))]
            for node in ast.walk(tree):
                if isinstance(node, ast.keyword) and node.arg == "random_seed":
                    node.value.value = seed
            return tree

        return answers.run_page(path) if seed is None else answers.run_page(path, edit)

    return answers_to(plan, run)


def combined(plans, name):
    """A file's questions: those of every group whose `files` pattern finds its name."""
    groups = [x for x in plans if re.search(x["files"], name)]
    return {k: [q for x in groups for q in x.get(k, [])] for k in ("exact", "simulated")}


def record(release, part, pattern, answer):
    found = {}
    for path in sorted(release.glob(pattern)):
        print(path.name, flush=True)
        with (
            tempfile.TemporaryDirectory() as folder,
            contextlib.chdir(folder),
            contextlib.redirect_stdout(io.StringIO()),
        ):
            found[path.stem] = answer(path)

    def one_line(pair):
        return json.dumps([float(f"{float(pair[1]):.12g}"), float(f"{float(pair[2]):.3g}")])

    text = json.dumps(found, indent=1, ensure_ascii=False)
    text = re.sub(r"\[\n +(\S+),\n +(\S+)\n +\]", one_line, text)
    (release / "answers").mkdir(exist_ok=True)
    (release / "answers" / f"{part}.json").write_text(f"{text}\n", encoding="utf-8")


def manual(release):
    plans = toml(release / "questions.toml")["manual"]
    record(release, "manual", "manual/*.txt", lambda path: page(path, plans[path.stem]))


def saved(release):
    plans = toml(release / "questions.toml")["saved"]

    def answer(path):
        namespace = answers.open_saved(path)
        return answers_to(combined(plans, path.stem), lambda seed: namespace)

    record(release, "saved", "saved/*.nc", answer)


def models(release):
    plans = toml(release / "questions.toml")["models"]

    def answer(path):
        return answers_to(combined(plans, path.stem), lambda seed: answers.run_model_file(path))

    record(release, "models", "models/*.toml", answer)


def seal(release):
    (release / "SHA256SUMS").write_text("\n".join(checksums(release)) + "\n", encoding="utf-8")


if __name__ == "__main__":
    steps = {x.__name__: x for x in (copies, signatures, manual, saved, models, seal)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=lambda x: Path(x).resolve())
    parser.add_argument("--only", nargs="+", choices=steps, default=steps)
    arguments = parser.parse_args()
    if (arguments.folder / "SHA256SUMS").exists():
        parser.error("that release is sealed; a new release gets a folder of its own")
    warnings.simplefilter("ignore", rb.FitWarning)
    for step in arguments.only:
        steps[step](arguments.folder)
