"""What a routine may do with a byte of memory. `guard.c` repeats these values.

Memory with WRITE but no READ is uninitialised: a write makes it readable.
"""

READ = 1
WRITE = 2
EXECUTE = 4
WRITTEN = 8  # was uninitialised, and has been written since
WATCH = 16  # a write ends the run after its instruction; the run can go on
