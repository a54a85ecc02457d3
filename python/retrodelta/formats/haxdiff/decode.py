"""The reference decoder for haxdiff."""

import codecs
import io
from collections.abc import Iterator
from itertools import accumulate

from retrodelta.errors import AlreadyPatchedError, WrongOldError
from retrodelta.formats.explanation import Explanation, Step, least_gap
from retrodelta.formats.haxdiff.syntax import Hunk, line_of_removed, looks_like_patch, parse
from retrodelta.formats.options import ApplyOptions
from retrodelta.text import encoding_of

_LINE_KINDS = {"@": "hunk headers", "-": "'-' lines", "+": "'+' lines"}


def recognises(patch: bytes) -> bool:
    return looks_like_patch(patch)


def apply(old: bytes, patch: bytes, options: ApplyOptions) -> bytes:
    hunks = parse(patch, options.notify)
    _check_old(old, patch, hunks, options)
    options.check_size(len(old) + _growth(hunks))
    if hunks and hunks[-1].end < len(old) and not (hunks[-1].added_count and hunks[-1].removed_count):
        options.notify(
            f"old has {len(old)} bytes, but the patch changes the size at byte {hunks[-1].end}, as if "
            "old ended there; old may be the wrong file, or have a header"
        )
    view = memoryview(old)
    new = bytearray()
    kept_from = 0
    for hunk in hunks:
        new += view[kept_from : hunk.offset]
        new += hunk.added
        kept_from = hunk.end
    new += view[kept_from:]
    if new == old:
        reason = "old seems to be already patched" if hunks else "the patch has no hunks"
        options.notify(f"nothing changed: {reason}")
    return bytes(new)


def explain(patch: bytes, old: bytes | None, options: ApplyOptions) -> Explanation:
    hunks = parse(patch, options.notify)
    if old is not None:
        _check_old(old, patch, hunks, options)
    least_old_size = hunks[-1].end if hunks else 0
    costs, line_starts = _measure_lines(patch)
    steps = list(_steps(hunks, least_old_size if old is None else len(old), line_starts))
    gap = least_gap(steps)
    return Explanation(
        new_size=None if old is None else len(old) + _growth(hunks),
        fields={
            "hunks": len(hunks),
            "removed_bytes": sum(hunk.removed_count for hunk in hunks),
            "added_bytes": sum(hunk.added_count for hunk in hunks),
            "checked_bytes": sum(len(hunk.removed) for hunk in hunks),
            "least_old_size": least_old_size,
        },
        costs=costs,
        steps=steps,
        # Whatever follows the last hunk moves up by the growth, and only old says whether anything does.
        least_gap=None if old is None and _growth(hunks) > gap else gap,
    )


def _growth(hunks: list[Hunk]) -> int:
    return sum(hunk.added_count - hunk.removed_count for hunk in hunks)


def _check_old(old: bytes, patch: bytes, hunks: list[Hunk], options: ApplyOptions) -> None:
    outside = next((hunk for hunk in hunks if hunk.end > len(old)), None)
    differing = [hunk for hunk in hunks if not old.startswith(hunk.removed, hunk.offset)]
    if not (outside or differing or _already_grown(old, hunks)):
        return
    error: WrongOldError
    if _holds_result(old, hunks):
        line = (outside or (differing[0] if differing else hunks[-1])).line
        error = AlreadyPatchedError("old is already patched: it holds what the patch would write", line=line)
    elif outside:
        cause = f"wrong old file: it has {len(old)} bytes, and this hunk needs {outside.end}"
        error = WrongOldError(cause, line=outside.line)
    else:
        error = _first_difference(old, patch, differing[0])
    if outside or not options.force:
        raise error
    others = f"; {len(differing)} hunks differ" if len(differing) > 1 else ""
    options.notify(f"warning: {error}{others}; forced, so patched anyway")


def _already_grown(old: bytes, hunks: list[Hunk]) -> bool:
    """Growth has no '-' lines to fail on: applied twice, it would pass for an insertion."""
    if not hunks or hunks[-1].removed_count or not hunks[-1].added_count:
        return False
    last = hunks[-1]
    return len(old) > last.end and len(old) == last.end + _growth(hunks) and _holds_result(old, hunks)


def _holds_result(old: bytes, hunks: list[Hunk]) -> bool:
    """Whether every '+' byte is already where the patch would put it."""
    shift = 0
    for hunk in hunks:
        if not old.startswith(hunk.added, hunk.offset + shift):
            return False
        shift += hunk.added_count - hunk.removed_count
    # After truncation, the sign is that the file ends there.
    return hunks[-1].added_count > 0 or len(old) == hunks[-1].end + shift


def _first_difference(old: bytes, patch: bytes, hunk: Hunk) -> WrongOldError:
    index = next(i for i, byte in enumerate(hunk.removed) if old[hunk.offset + i] != byte)
    offset = hunk.offset + index
    return WrongOldError(
        f"wrong old file: it has {old[offset]:02x} at offset {offset:#x}, "
        f"where the patch expects {hunk.removed[index]:02x}",
        line=line_of_removed(patch, hunk, index),
    )


def _measure_lines(patch: bytes) -> tuple[dict[str, float], list[int]]:
    """The bytes spent on each kind of line, and where each line starts, in the patch as it was saved."""
    encoding = encoding_of(patch)
    lines = list(io.StringIO(patch.decode(encoding, errors="replace"), newline=""))
    encoder = codecs.getincrementalencoder(encoding)(errors="replace")
    sizes = [len(encoder.encode(line)) for line in lines]
    costs = dict.fromkeys(_LINE_KINDS.values(), 0.0)
    for line, size in zip(lines, sizes, strict=True):
        if line[0] in _LINE_KINDS:
            costs[_LINE_KINDS[line[0]]] += size
    costs["ignored lines"] = len(patch) - sum(costs.values())
    return costs, [0, *accumulate(sizes)]


def _steps(hunks: list[Hunk], old_size: int, line_starts: list[int]) -> Iterator[Step]:
    source = target = 0
    for hunk in hunks:
        position = line_starts[hunk.line - 1]
        if kept := hunk.offset - source:
            yield Step("keep", "old", target, kept, source, position)
        if hunk.added:
            yield Step("add", "literal", target + kept, hunk.added_count, None, position)
        source, target = hunk.end, target + kept + hunk.added_count
    if old_size > source:
        yield Step("keep", "old", target, old_size - source, source, line_starts[-1])
