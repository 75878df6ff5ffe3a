"""Type aliases that several layers share: arrays, and the choices of common options."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]
Bytes = NDArray[np.uint8]

Method = Literal["centered", "backward", "forward", "dfa"]
Kind = Literal["noise", "walk", "price"]
Gaps = Literal["stitch", "pairwise", "propagate", "raise"]
ClosedGaps = Literal["stitch", "propagate", "raise"]
Standardize = Literal["seasonal", "local"]
Auto = Literal["auto"]
Boxes = Literal["start", "both"]
EngineName = Literal["auto", "numba", "numpy"]
