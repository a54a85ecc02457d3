cimport cython

from retrodelta.matching.views cimport Bytes, Longs, MutableBytes, Shorts


@cython.final
cdef class RangeIndex:
    cdef Longs starts, moves
    cdef Shorts pages
    cdef int page_bits
    cdef long long mask

    cdef long long move(self, long long address) noexcept nogil


@cython.final
cdef class QuickRelocator:
    cdef Bytes old
    cdef MutableBytes kinds, histories, moved
    cdef RangeIndex ranges
    cdef bint wide, idle
    cdef long long base, rebase

    cpdef void load(self, object map)
    cdef int context(self, int recent, long long target) noexcept
    cdef int field(self, int context, long long source, long long target, long long room) noexcept
    cdef int _wide_field(self, int kind, long long source, long long target, long long room) noexcept


@cython.final
cdef class QuickOutput:
    cdef readonly QuickRelocator relocator
    cdef readonly long long origin, size
    cdef MutableBytes _new
    cdef int _recent, _context, _field_size
    cdef long long _source, _end

    cdef void put(self, int value)
    cdef long long outside(self, long long distance, long long length) noexcept
    cdef void copy_new(self, long long distance, long long length)
    cdef void start_copy(self, long long source, long long length)
    cdef int next_flag(self) noexcept
    cdef void settle(self, int bit) noexcept
    cdef void _reserve(self, long long count)
    cdef void _put(self, int value) noexcept
