"""The array types of the hot loops, as Python sees them. `views.pxd` gives Cython the same names."""

from typing import TypeAlias

Bytes: TypeAlias = bytes | memoryview
MutableBytes: TypeAlias = bytearray | memoryview
Shorts: TypeAlias = memoryview
Ints: TypeAlias = memoryview
Longs: TypeAlias = memoryview
