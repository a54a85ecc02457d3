"""The reference decoder for BSDIFF40 and ENDSLEY/BSDIFF43."""

from collections.abc import Iterator
from io import BytesIO
from struct import Struct

from retrodelta.errors import PatchError
from retrodelta.formats.bsdiff.container import MAGIC_PREFIXES, Container, open_container, signed
from retrodelta.formats.explanation import Explanation, Origin, Step
from retrodelta.formats.options import ApplyOptions
from retrodelta.formats.unpacking import PIECE

_TRIPLE = Struct("<3Q")
# A few packed bytes can hold millions of idle triples. bsdiff's own each pass more than 8 bytes of new.
_BYTES_PER_TRIPLE = 8
_SPARE_TRIPLES = 1 << 17
_LOW_BITS = int.from_bytes(b"\x7f" * PIECE)
_TOP_BITS = int.from_bytes(b"\x80" * PIECE)


def recognises(patch: bytes) -> bool:
    """True also of dialects that are not read, so that `apply` gets to name them."""
    return patch.startswith(MAGIC_PREFIXES)


def apply(old: bytes, patch: bytes, options: ApplyOptions) -> bytes:
    container = open_container(patch)
    new = BytesIO()
    for source, diff_size, extra_size in _triples(container, options):
        for diff in container.diff.read_pieces(diff_size):
            new.write(_add(_padded_slice(old, source, len(diff)), diff))
            source += len(diff)
        if extra_size:
            new.writelines(container.extra.read_pieces(extra_size))
    return new.getvalue()


def explain(patch: bytes, old: bytes | None, options: ApplyOptions) -> Explanation:
    container = open_container(patch)
    steps = []
    target = triples = 0
    for source, diff_size, extra_size in _triples(container, options):
        position = container.control.position - _TRIPLE.size
        if diff_size:
            changes = sum(len(diff) - diff.count(0) for diff in container.diff.read_pieces(diff_size))
            origin: Origin = "relocated" if changes else "old"
            steps.append(Step("diff", origin, target, diff_size, source, position))
        if extra_size:
            container.extra.skip(extra_size)
            steps.append(Step("extra", "literal", target + diff_size, extra_size, None, position))
        target += diff_size + extra_size
        triples += 1
    fields: dict[str, int | str] = {"dialect": container.dialect, "triples": triples}
    return Explanation(container.new_size, fields, container.costs, steps, None)


def _triples(container: Container, options: ApplyOptions) -> Iterator[tuple[int, int, int]]:
    """Yield the position in old and the counts of diff and extra bytes, which the caller must then read."""
    options.check_size(container.new_size)
    source = written = count = 0
    while not container.control.at_end():
        diff_size, extra_size, seek = map(signed, _TRIPLE.unpack(container.control.read(_TRIPLE.size)))
        count += 1
        written += diff_size + extra_size
        if diff_size < 0 or extra_size < 0:
            raise PatchError(f"control triple {count} has a negative length")
        if written > container.new_size:
            raise PatchError(f"control triple {count} writes past the {container.new_size} bytes of new")
        if count > _SPARE_TRIPLES + written // _BYTES_PER_TRIPLE:
            raise PatchError(f"the patch spends {count} control triples on only {written} bytes of new")
        yield source, diff_size, extra_size
        source += diff_size + seek
    if written < container.new_size:
        raise PatchError(f"the patch ends after {written} of the {container.new_size} bytes of new")
    container.diff.finish()
    container.extra.finish()


def _padded_slice(old: bytes, start: int, size: int) -> bytes:
    """Bytes outside old count as 0."""
    if start < 0:
        return old[: max(0, start + size)].ljust(max(0, start + size), b"\0").rjust(size, b"\0")
    return old[start : start + size].ljust(size, b"\0")


def _add(base: bytes, diff: bytes) -> bytes:
    """Add bytewise, as two long integers whose top bits are held back so that no carry leaves its byte."""
    if diff == bytes(len(diff)):
        return base
    a, b = int.from_bytes(base), int.from_bytes(diff)
    return (((a & _LOW_BITS) + (b & _LOW_BITS)) ^ ((a ^ b) & _TOP_BITS)).to_bytes(len(diff))
