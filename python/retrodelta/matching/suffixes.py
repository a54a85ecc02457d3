"""Suffix arrays, from libdivsufsort."""

import numpy as np
from numpy.typing import NDArray
from pydivsufsort import divsufsort
from pydivsufsort.dll import libdivsufsort


def suffix_array(data: bytes) -> NDArray[np.int32]:
    """The start of each suffix of `data`, in the suffixes' sorted order."""
    if not data:
        return np.zeros(0, np.int32)
    if hasattr(libdivsufsort, "omp_set_num_threads"):
        libdivsufsort.omp_set_num_threads(1)  # its threads spin for longer than a ROM takes to sort
    return np.asarray(divsufsort(data), np.int32)
