"""Patches that came padded to a whole block, as XMODEM and CP/M leave them."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from retrodelta.errors import PatchError, WrongOldError
from retrodelta.formats.options import ApplyOptions
from retrodelta.text import counted

Read = TypeVar("Read")

_PADDING = (b"\x1a", b"\0", b"\xff")
_MOST_OWN = 8  # bytes with which a patch may itself end that look like the padding


def despite_padding(read: Callable[[bytes], Read], patch: bytes, options: ApplyOptions) -> Read:
    """Where only padding keeps a patch from being read, say so; or with `force`, read it without."""
    try:
        return read(patch)
    except WrongOldError:
        raise
    except PatchError:
        last = patch[-1:]
        least = (len(patch.rstrip(last)) if last in _PADDING else 0) or len(patch)
        for end in range(least, min(len(patch), least + _MOST_OWN + 1)):
            with suppress(PatchError):
                result = read(patch[:end])
                break
        else:
            raise
    padding = (
        f"{counted(len(patch) - end, 'byte')} of padding (${last.hex()}), as XMODEM or a block device leaves"
    )
    if not options.force:
        raise PatchError(f"the patch ends in {padding}; --force ignores that", end)
    options.notify(f"ignored {padding}")
    return result
