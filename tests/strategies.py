"""Hypothesis strategies that damage a configuration."""

import copy

from hypothesis import strategies as st

_WORDS = st.sampled_from(
    ["", "type", "kind", "at", "file", "example", "mu", "sigma", "distribution", "Normal", "random"]
)
_VALUES = st.recursive(
    st.one_of(_WORDS, st.booleans(), st.integers(), st.floats(), st.text(max_size=5)),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(_WORDS, inner, max_size=3),
    max_leaves=5,
)


def _places(node):
    for key, value in node.items():
        yield node, key
        if isinstance(value, dict):
            yield from _places(value)


@st.composite
def corrupted(draw, config):
    """A copy of nested dicts with one entry replaced, removed or renamed."""
    config = copy.deepcopy(config)
    places = list(_places(config))
    node, key = places[draw(st.integers(0, len(places) - 1))]
    old = node.pop(key)
    action = draw(st.sampled_from(["replace", "replace", "replace", "remove", "rename"]))
    if action == "replace":
        node[key] = draw(_VALUES)
    elif action == "rename":
        node[draw(_WORDS)] = old
    return config
