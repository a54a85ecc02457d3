cimport cython


@cython.final
cdef class Guard:
    cdef unsigned char[::1] access, state, memory
    cdef long long[::1] offsets, log
    cdef object bus, unmark, run
    cdef public object event, touches
    cdef public int logged

    cdef void _stop(self, object stop, int address)
    cdef inline int _word(self, int offset) noexcept
    cdef inline int _tick(self) noexcept
    cdef inline void _stop_after_one(self) noexcept
