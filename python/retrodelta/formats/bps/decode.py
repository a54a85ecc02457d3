"""The reference decoder for BPS."""

from collections.abc import Iterator

from retrodelta.errors import PatchError
from retrodelta.formats.byuu import Body, checked
from retrodelta.formats.explanation import Explanation, Origin, Step
from retrodelta.formats.options import ApplyOptions

MAGIC = b"BPS1"
SOURCE_READ, TARGET_READ, SOURCE_COPY, TARGET_COPY = range(4)
_ACTIONS: tuple[tuple[str, Origin], ...] = (
    ("source-read", "old"),
    ("target-read", "literal"),
    ("source-copy", "old"),
    ("target-copy", "new"),
)


def recognises(patch: bytes) -> bool:
    return patch.startswith(MAGIC)


def apply(old: bytes, patch: bytes, options: ApplyOptions) -> bytes:
    body = Body(patch, MAGIC)
    options.check_size(body.new.size)
    body.check_old(old)
    body.take(body.number())
    new = bytearray()
    for _, origin, _, length, source, _ in _steps(body):
        if source is None:
            new += patch[body.position - length : body.position]
        elif origin == "old":
            new += old[source : source + length]
        else:
            period = new[source : source + length]
            new += period * (length // len(period)) + period[: length % len(period)]
    return checked(new, body.new)


def explain(patch: bytes, old: bytes | None, options: ApplyOptions) -> Explanation:
    body = Body(patch, MAGIC)
    if old is not None:
        body.check_old(old)
    metadata = len(body.take(body.number()))
    header = len(patch) - (body.end - body.position)
    steps = list(_steps(body))
    literals = sum(step.length for step in steps if step.source is None)
    costs: dict[str, float] = {
        "header": header,
        "literals": literals,
        "actions": len(patch) - header - literals,
    }
    return Explanation(body.new.size, body.fields | {"metadata_bytes": metadata}, costs, steps, None)


def _steps(body: Body) -> Iterator[Step]:
    """Each comes when the body has been read to its end."""
    cursors, target = {SOURCE_COPY: 0, TARGET_COPY: 0}, 0
    while (position := body.position) < body.end:
        less_one, action = divmod(body.number(), 4)
        length, (name, origin) = less_one + 1, _ACTIONS[action]
        source = target
        if action in cursors:
            distance, is_back = divmod(body.number(), 2)
            source = cursors[action] + (-distance if is_back else distance)
            cursors[action] = source + length
        last_source = body.old.size - length if origin == "old" else target - 1
        if target + length > body.new.size or (origin != "literal" and not 0 <= source <= last_source):
            raise PatchError(f"the patch is damaged: a {name} lies outside the files", position)
        if origin == "literal":
            body.take(length)
        yield Step(name, origin, target, length, None if origin == "literal" else source, position)
        target += length
    if target < body.new.size:
        raise PatchError(f"the patch ends after {target} of the {body.new.size} bytes of new")
