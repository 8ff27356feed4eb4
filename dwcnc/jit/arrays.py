"""The types of what compiled code works on. This does not import Numba, so it is cheap to name them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

Record = Any
"""One element of an array of records. Compiled code reads its fields as attributes."""


def record(fields: str) -> np.dtype[np.void]:
    """The type of a record whose fields, named in one string, are 64-bit integers."""
    return np.dtype([(name, np.int64) for name in fields.split()], align=True)
