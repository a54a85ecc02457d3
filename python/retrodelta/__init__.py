"""Binary patches that a 6502, Z80 or 68000 can apply.

The names below and those of `retrodelta.testing` are the public API; all else may change.
"""

from retrodelta.api import apply, diff
from retrodelta.errors import AlreadyPatchedError, Error, PatchError, WrongOldError

__all__ = ["AlreadyPatchedError", "Error", "PatchError", "WrongOldError", "apply", "diff"]
