"""The reference decoder for UPS."""

from collections.abc import Iterator

from retrodelta.errors import PatchError
from retrodelta.formats.byuu import Body, Identity, checked, identity_of
from retrodelta.formats.explanation import Explanation, Step
from retrodelta.formats.options import ApplyOptions

MAGIC = b"UPS1"


def recognises(patch: bytes) -> bool:
    return patch.startswith(MAGIC)


def apply(old: bytes, patch: bytes, options: ApplyOptions) -> bytes:
    body = Body(patch, MAGIC)
    result = _result(body, old, options)
    options.check_size(result.size)
    new = bytearray(old[: result.size].ljust(result.size, b"\0"))
    for target, changes, _ in _hunks(body, result.size):
        span = slice(target, target + len(changes))
        new[span] = (int.from_bytes(new[span]) ^ int.from_bytes(changes)).to_bytes(len(changes))
    return checked(new, result)


def explain(patch: bytes, old: bytes | None, options: ApplyOptions) -> Explanation:
    body = Body(patch, MAGIC)
    result = body.new if old is None else _result(body, old, options)
    old_size, at = body.old.size if old is None else len(old), 0
    steps: list[Step] = []
    header = len(patch) - (body.end - body.position)
    for target, changes, position in [*_hunks(body, result.size), (result.size, b"", body.end)]:
        kept = min(target, max(at, old_size))
        steps += (
            Step("keep", "old", at, kept - at, at, position),
            Step("zeros", "literal", kept, target - kept, None, position),
        )
        steps.append(Step("xor", "relocated", target, len(changes), target, position))
        at = target + len(changes)
    changed = sum(step.length for step in steps if step.origin == "relocated")
    costs: dict[str, float] = {
        "header": header,
        "differences": changed,
        "hunks": len(patch) - header - changed,
    }
    return Explanation(result.size, body.fields, costs, [step for step in steps if step.length], None)


def _result(body: Body, old: bytes, options: ApplyOptions) -> Identity:
    """The same patch turns new back into old."""
    if options.force and identity_of(old) == body.new != body.old:
        options.notify("old was already patched, so this has turned it back")
        return body.old
    body.check_old(old, "; --force turns it back")
    return body.new


def _hunks(body: Body, size: int) -> Iterator[tuple[int, bytes, int]]:
    """Where each lies, what it XORs in, and its position. Any part past `size` is for the way back."""
    target = 0
    while (position := body.position) < body.end:
        target += body.number()
        end = body.patch.find(0, body.position, body.end)
        if end < 0:
            raise PatchError("the patch is damaged: a hunk has no end", position)
        changes = body.take(end + 1 - body.position)[:-1]
        if target < size:
            yield target, changes[: size - target], position
        target += len(changes) + 1
