"""Whether today's objects can still be used as a line of signatures.txt says."""

import ast
import inspect
import re

import pymc as pm

import relbayes as rb
from tests.released.releases import toml

VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


class Specimens(dict):
    """One object of each public kind, made on first use as the release's specimens.toml says."""

    def __init__(self, release):
        super().__init__(rb=rb, pm=pm, saved=lambda x: rb.load(release / "saved" / f"{x}.nc"))
        self.recipes = toml(release / "specimens.toml")["specimens"]

    def __missing__(self, name):
        self[name] = self.evaluate(self.recipes[name])
        return self[name]

    def evaluate(self, expression):
        return eval(expression, {}, self)


def signature_of(subject):
    """How it is called. PyMC's metaclass hides a model's arguments behind *args and **kwargs."""
    signature = inspect.signature(subject)
    parameters = list(signature.parameters.values())
    if inspect.isclass(subject) and tuple(p.kind for p in parameters) == VARIADIC:
        parameters = list(inspect.signature(subject.__init__).parameters.values())[1:]
    return inspect.Signature([p.replace(annotation=p.empty) for p in parameters])


def incompatibilities(released, today):
    """The ways in which a call that suited the released signature may now fail or differ."""
    found, now = [], today.parameters
    for position, (name, old) in enumerate(released.parameters.items()):
        if old.kind is old.VAR_KEYWORD:
            continue  # its keywords may get names of their own; test_keywords.py calls them
        if old.kind is old.VAR_POSITIONAL:
            if position >= len(now) or list(now.values())[position].kind is not old.kind:
                found.append(f"*{name} is gone or has moved")
        elif name not in now:
            found.append(f"{name} is gone")
        elif now[name].kind is not old.kind:
            found.append(f"{name} is now {now[name].kind.description}")
        elif old.kind in POSITIONAL and list(now).index(name) != position:
            found.append(f"{name} has moved")
        elif old.default is not old.empty and now[name].default != old.default:
            found.append(f"{name} no longer defaults to {old.default!r}")
    return found + [
        f"{name} is new and has no default"
        for name, new in now.items()
        if name not in released.parameters and new.kind not in VARIADIC and new.default is new.empty
    ]


def parsed(parameters):
    return inspect.signature(eval(f"lambda {parameters}: None", {}))


def breaches(line, specimens):
    """What no longer holds of one line."""
    name, claim = re.fullmatch(r"([\w.]+) ?(.*)", line).groups()
    try:
        subject = specimens.evaluate(name)
    except AttributeError as error:
        return [str(error)]
    if claim.startswith("("):
        if not callable(subject):
            return ["cannot be called"]
        return incompatibilities(parsed(claim[1:-1]), signature_of(subject))
    verb, _, rest = claim.partition(": ")
    if verb == "subclass of":
        holds = issubclass(subject, specimens.evaluate(rest))
    elif verb == "instance of":
        holds = isinstance(subject, specimens.evaluate(rest))
    elif verb == "unpacks as":  # so one more field is a breach too
        fields = tuple(getattr(subject, x, None) for x in ast.literal_eval(rest))
        holds = isinstance(subject, tuple) and tuple(subject) == fields
    else:
        holds = claim == "attribute" and not inspect.isroutine(subject)
    return [] if holds else ["no longer holds"]


def sections(release):
    """The lines of signatures.txt, by the heading that they stand under."""
    text = (release / "signatures.txt").read_text(encoding="utf-8")
    return {x: body.splitlines() for x, body in re.findall(r"^\[(.+)\]\n((?:.+\n)+)", text, re.M)}
