"""Nothing in a release's folder is edited, added or removed unnoticed."""

import hashlib

import pytest

from tests.released.releases import RELEASES, checksums

# The SHA-256 of each release's SHA256SUMS. A release adds a line, and no line ever changes.
SEALS = {
    "v0_1": "76ccb164b444f75d575f2f0285bc9df4fb20cf5d391e00f9eefc9cb002979b19",
}


def test_every_release_is_still_here_and_sealed():
    found = {x.name: hashlib.sha256((x / "SHA256SUMS").read_bytes()).hexdigest() for x in RELEASES}
    assert found == SEALS


@pytest.mark.parametrize("release", RELEASES, ids=lambda x: x.name)
def test_the_files_are_as_released(release):
    assert checksums(release) == (release / "SHA256SUMS").read_text(encoding="utf-8").splitlines()
