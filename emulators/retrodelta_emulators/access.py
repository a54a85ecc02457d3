"""What a routine may do with a byte of memory. `guard.c` repeats these values.

Memory with WRITE but no READ is uninitialised: a write makes it readable.
"""

READ = 1
WRITE = 2
EXECUTE = 4
WRITTEN = 8  # was uninitialised, and has been written since
WATCH = 16  # see `Machine.touches`
# These two are on an instruction, and let it read what others may not.
EXCUSES_STRAY = 32
EXCUSES_UNINITIALISED = 64
DEVICE = 128  # a read without READ, or a write without WRITE, goes to a device


def excuse_for(access: int) -> int:
    """What an instruction needs in order to read a byte that is not readable."""
    return EXCUSES_UNINITIALISED if access & WRITE else EXCUSES_STRAY
