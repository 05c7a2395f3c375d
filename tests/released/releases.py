"""The frozen releases: a folder each, such as v0_1."""

import hashlib
import json
import tomllib
from pathlib import Path

import pytest

RELEASES = sorted(x for x in Path(__file__).parent.glob("v[0-9]*") if x.is_dir())


def toml(path):
    return tomllib.loads(path.read_text(encoding="utf-8"))


def recorded(release, part):
    return json.loads((release / "answers" / f"{part}.json").read_text(encoding="utf-8"))


def each(pattern, keep=lambda path: True):
    """A test case for every such file of every release."""
    return [
        pytest.param(release, path, id=f"{release.name}-{path.stem}")
        for release in RELEASES
        for path in sorted(release.glob(pattern))
        if keep(path)
    ]


def checksums(release):
    """The folder's files, as `sha256sum` lists them."""
    files = {x.relative_to(release).as_posix(): x for x in release.rglob("*") if x.is_file()}
    return [
        f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {name}"
        for name, path in sorted(files.items())
        if name != "SHA256SUMS" and not path.name.startswith(".")
    ]
