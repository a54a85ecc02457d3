"""Suffix arrays, from libdivsufsort."""

import numpy as np
from numpy.typing import NDArray
from pydivsufsort import divsufsort


def suffix_array(data: bytes) -> NDArray[np.int32]:
    """The start of each suffix of `data`, in the suffixes' sorted order."""
    if not data:
        return np.zeros(0, np.int32)
    return np.asarray(divsufsort(data), np.int32)
