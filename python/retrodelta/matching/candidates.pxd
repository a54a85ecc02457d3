cimport cython

from retrodelta.matching.views cimport Bytes, Ints


@cython.final
cdef class Candidates:
    cdef Bytes text
    cdef Ints suffixes, ranks, closest, pair_starts, pair_positions, diagonals
    cdef int new_size, gap, position, first_in_old, reach, allowance
    cdef long long compared
    cdef readonly Ints sources, lengths
    cdef readonly int count
    cdef readonly long long work

    cpdef void start(self, int position) noexcept
    cpdef void add(self, int source) noexcept
    cpdef void add_longest(self, int neighbours) noexcept
    cpdef void add_around(self, int cursor, int radius, int pairs) noexcept
    cdef void _record(self, int source) noexcept
    cdef int _measure(self, int source, int length, int most) noexcept
