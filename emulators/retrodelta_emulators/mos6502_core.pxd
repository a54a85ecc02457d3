cimport cython


@cython.final
cdef class Core:
    cdef public int a, x, y, sp, p, pc, logged
    cdef public long long cycles
    cdef public bint logs
    cdef public object event, touches
    cdef long long until
    cdef int instruction
    cdef bint is_cmos, has_decimal_mode
    cdef object bus
    cdef unsigned char[::1] memory, access
    cdef const unsigned char[::1] table
    cdef long long[::1] offsets, log

    cdef inline int _address(self, int mode, bint pays_for_crossing) noexcept
    cdef inline void _execute(self, int operation, int opcode, int mode, int address) noexcept
    cdef void _execute_rare(self, int operation, int opcode, int mode, int address) noexcept
    cdef inline int _read(self, int address) noexcept
    cdef inline void _write(self, int address, int value) noexcept
    cdef int _read_slowly(self, int address) noexcept
    cdef void _write_slowly(self, int address, int value) noexcept
    cdef void _stop(self, object stop, int address) noexcept
    cdef inline int _fetch(self) noexcept
    cdef inline int _fetch_word(self) noexcept
    cdef inline int _pointer(self, int address) noexcept
    cdef inline int _indexed(self, int base, int index, bint pays_for_crossing) noexcept
    cdef inline void _push(self, int value) noexcept
    cdef inline int _pull(self) noexcept
    cdef inline int _tested(self, int value) noexcept
    cdef inline void _set_flag(self, int flag, bint condition) noexcept
    cdef inline int _operand(self, int mode, int address) noexcept
    cdef inline int _result(self, int mode, int address, int value) noexcept
    cdef inline int _shifted_left(self, int value, int carry) noexcept
    cdef inline int _shifted_right(self, int value, int carry) noexcept
    cdef inline void _branch(self, bint condition, int target) noexcept
    cdef inline int _compare(self, int register, int value) noexcept
    cdef inline void _add(self, int value) noexcept
    cdef inline void _subtract(self, int value) noexcept
    cdef inline void _add_binary(self, int value) noexcept
    cdef void _add_decimal(self, int value) noexcept
    cdef void _subtract_decimal(self, int value) noexcept
    cdef void _and_rotate(self, int value) noexcept
