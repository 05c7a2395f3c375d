"""The numeric half of a model: its data, arranged as the log-likelihood graph reads them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, reduce

import numpy as np
from scipy import sparse

from relbayes._types import Array, Arrays, pick
from relbayes.graphs.batched import Inputs

_BATCH = 100_000  # cells of data


def batch_count(cells: int) -> int:
    return -(-cells // _BATCH)


def distinct(*columns: Array) -> tuple[Array, Array]:
    """Group equal rows: the index of one row from each sorted group, and every row's group."""
    keys = [key for x in columns for key in (x.T if x.ndim == 2 else [x])]
    order = np.argsort(keys[0]) if len(keys) == 1 else np.lexsort(keys[::-1])
    first = np.zeros(len(order), dtype=bool)
    first[:1] = True
    for key in keys:
        ranked = key[order]
        first[1:] |= ranked[1:] != ranked[:-1]
    group = np.empty(len(order), dtype=np.int64)
    group[order] = np.cumsum(first) - 1
    return order[first], group


def _hardly_tied(column: Array) -> bool:
    """Whether it is so long, and a sample of it has so few ties, that sorting would not pay."""
    if len(column) < 100_000 or column.ndim > 1:
        return False
    # If each value came twice, a sample of this size would have about 50 ties.
    size = int(10 * np.sqrt(len(column)))
    sample = column[np.random.default_rng(0).choice(len(column), size, replace=False)]
    return size - len(np.unique(sample)) < 10


@dataclass(frozen=True)
class Block:
    """Terms of the log-likelihood that share a formula.

    The graph reads `columns` as "<block>.<column>". Row `rows[i]` of the data includes term
    `terms[i]`; rows that are alike share a term, and a row may have terms in several blocks.
    `by_term` names the columns that run along the terms, if any subset of these can stand alone.
    """

    columns: Arrays
    rows: Array
    terms: Array
    by_term: tuple[str, ...] = ()

    @classmethod
    def of(cls, rows: Array, columns: Arrays) -> "Block":
        """The block with one term for each distinct value of the columns, given by row."""
        if len(columns) == 1 and _hardly_tied(*columns.values()):
            return cls(columns, rows, np.arange(len(rows)), tuple(columns))
        first, group = distinct(*columns.values())
        return cls(pick(columns, first), rows, group, tuple(columns))

    @property
    def size(self) -> int:
        return int(self.terms.max(initial=-1)) + 1


@dataclass(frozen=True)
class Observations:
    """Rows of independent units, `count` to a row, and the blocks of terms they contribute."""

    count: Array
    blocks: Mapping[str, Block]
    constants: Arrays = field(default_factory=dict)

    @cached_property
    def inputs(self) -> Inputs:
        """The graph's inputs for the data as observed."""
        arrays = dict(self.constants)
        for name, block in self.blocks.items():
            arrays |= {f"{name}.{column}": x for column, x in block.columns.items()}
            weight = np.bincount(block.terms, self.count[block.rows])
            arrays[f"{name}.weight"] = weight.astype(float)
        return Inputs(arrays)

    @property
    def batches(self) -> list[Inputs]:
        """`inputs` in batches whose log-likelihoods add up, each small enough to stay in cache."""
        whole = self.inputs.common
        cuttable = {
            name: [f"{name}.{column}" for column in (*block.by_term, "weight")]
            for name, block in self.blocks.items()
            if block.by_term
        }
        cells = sum(max(whole[key].size for key in keys) for keys in cuttable.values())
        if (count := batch_count(cells)) <= 1:
            return [self.inputs]
        parts = {key: [x] * count for key, x in whole.items()}
        for name in self.blocks:
            weight = whole[f"{name}.weight"]
            if name in cuttable and len(weight) >= count:
                parts |= {key: np.array_split(whole[key], count) for key in cuttable[name]}
            else:
                parts[f"{name}.weight"] = [weight / count] * count
        return [Inputs({key: x[i] for key, x in parts.items()}) for i in range(count)]

    def reweighted(self, counts: Array) -> Inputs:
        """The inputs for several data sets, which differ only in their (set, row) `counts`."""
        stacked = {f"{name}.weight": counts @ rows for name, rows in self._incidence.items()}
        common = {name: x for name, x in self.inputs.common.items() if name not in stacked}
        return Inputs(common, {name: np.ascontiguousarray(x) for name, x in stacked.items()})

    def by_row(self, terms: Arrays) -> Array:
        """The log-likelihood of one unit of each row, from a (batch, term) array for each block."""
        return reduce(np.add, (terms[name] @ rows.T for name, rows in self._incidence.items()))

    @cached_property
    def _incidence(self) -> dict[str, sparse.csr_array]:
        return {
            name: sparse.csr_array(
                (np.ones(len(block.rows)), (block.rows, block.terms)),
                shape=(len(self.count), block.size),
            )
            for name, block in self.blocks.items()
        }
