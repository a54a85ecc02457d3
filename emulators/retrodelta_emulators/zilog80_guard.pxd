cimport cython


@cython.final
cdef class Guard:
    cdef unsigned char[::1] access, state, memory
    cdef object unmark
    cdef public object event, touches

    cdef void _stop(self, object stop, int address)
