"""Type aliases shared by every layer."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Arrays: TypeAlias = Mapping[str, Array]
Tensor: TypeAlias = Any  # a PyTensor variable; PyTensor's own annotations are partial
Tensors: TypeAlias = Mapping[str, Tensor]
At: TypeAlias = Mapping[str, Any] | None  # the conditions a question is asked under
Seed: TypeAlias = int | np.random.Generator | None
