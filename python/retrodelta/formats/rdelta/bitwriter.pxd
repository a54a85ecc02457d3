cimport cython

from retrodelta.matching.views cimport Bytes, MutableBytes


@cython.final
cdef class BitWriter:
    cdef bint _wide
    cdef long long _decisions, _buffer
    cdef int _free, _top, _low
    cdef bytearray _patch, _code
    cdef list _places, _log
    cdef MutableBytes _models
    cdef Bytes _shares, _adapted

    cpdef void byte(self, int value)
    cpdef void bit(self, int bit)
    cpdef void decision(self, int index, int bit)
    cpdef void tree(self, int models, int depth, int value)
    cpdef void number(self, int number, long long value)
    cpdef void signed(self, int number, long long value)
    cdef long long _place(self)
    cdef void _carry(self)
