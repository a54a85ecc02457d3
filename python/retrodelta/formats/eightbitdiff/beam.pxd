cimport cython

from retrodelta.matching.views cimport Ints, Longs


@cython.final
cdef class Beam:
    cdef int width, free_count, last_pending
    cdef long long work
    cdef Ints floors, slots, free, counts, worst, ranks, costs, parents, starts, sources
    cdef Longs states

    cdef int admit(self, int position, long long state, int cost, int rank) noexcept
    cdef int _find_worst(self, int slot) noexcept
    cdef void release(self, int position) noexcept
    cdef void clear(self, int position) noexcept


@cython.final
cdef class Trail:
    cdef int size, count, limit, settled_to
    cdef Ints nodes
    cdef list stretches

    cdef int add(self, int parent, int start, int end, int source) noexcept
    cdef bint is_full(self) noexcept
    cdef void settle(self, int node, int position)
