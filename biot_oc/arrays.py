"""Names for array types. A block of vectors keeps one vector in each row."""

from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Operator = Callable[[Array], Array]
PairOperator = Callable[[Array, Array], tuple[Array, Array]]
