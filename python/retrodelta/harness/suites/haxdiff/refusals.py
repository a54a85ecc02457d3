"""haxdiff patches that a decoder must refuse before it writes anything."""

from collections.abc import Iterator
from dataclasses import replace

from retrodelta.harness.execution.garbage import noise
from retrodelta.harness.suites.case import Case, Placement, Status
from retrodelta.harness.suites.haxdiff.script import Hunk, patch_text
from retrodelta.harness.suites.suite import Target

_OLD = bytes(range(8))
# Most faults follow this, which a decoder that writes as it goes would already have applied.
_SOUND_HUNK = "@@ 1,-1,+1 @@\n- 01\n+ aa\n"
_NEAR_DIGITS = "/:@G`g\x10\x19\xb0\xc1\xe1"  # next to a hex digit, or one bit away from it

_MALFORMED = {
    "plus-line-missing": "@@ 4,-1,+1\n- 04\n",
    "plus-line-missing-before-a-hunk": "@@ 4,-1,+1\n- 04\n@@ 6,-0,+0\n",
    "plus-byte-too-few": "@@ 4,-2,+2\n+ aa\n",
    "plus-byte-too-many": "@@ 4,-1,+1\n+ aabb\n",
    "plus-byte-where-none-is-counted": "@@ 4,-1,+0\n+ aa\n",
    "plus-byte-too-many-then-too-few": "@@ 4,-1,+1\n+ aabb\n@@ 6,-1,+1\n",
    "plus-bytes-256-too-few": "@@ 4,-1,+101\n+ aa\n",
    "plus-bytes-256-too-few-after-a-minus-line": "@@ 4,-1,+101\n- 04\n+ aa\n",
    "plus-bytes-256-too-many": "@@ 4,-1,+1\n+ " + "aa" * 257 + "\n",
    "minus-byte-too-few": "@@ 4,-2,+1\n- 04\n+ aa\n",
    "minus-byte-too-few-before-a-hunk": "@@ 4,-2,+0\n- 04\n@@ 6,-0,+0\n",
    "minus-byte-too-many": "@@ 4,-1,+1\n- 0405\n+ aa\n",
    "minus-byte-too-many-at-the-end-of-old": "@@ 7,-1,+0\n- 0708\n",
    "minus-byte-where-none-is-counted": "@@ 4,-0,+1\n- 04\n+ aa\n",
    "minus-and-plus-bytes-both-too-few": "@@ 4,-2,+2\n- 04\n+ aa\n",
    "half-a-byte": "@@ 4,-1,+1\n+ a\n",
    "half-a-byte-too-many": "@@ 4,-1,+1\n+ aab\n",
    "half-a-byte-at-the-end-of-the-patch": "@@ 4,-1,+1\n+ a",
    "half-a-minus-byte": "@@ 4,-1,+1\n- 4\n+ aa\n",
    "space-inside-a-byte": "@@ 4,-1,+1\n+ a a\n",
    "stray-character-after-the-bytes": "@@ 4,-1,+1\n+ aa!\n",
    "hunks-descend": "@@ 0,-1,+1\n+ aa\n",
    "hunks-overlap": "@@ 4,-2,+0\n@@ 5,-1,+0\n",
    "header-with-no-offset": "@@ ,-0,+0\n",
    "header-with-no-removed-count": "@@ 4,-,+0\n",
    "header-with-no-added-count": "@@ 4,-0,+\n",
    "header-with-one-at-sign": "@ 4,-0,+0\n",
    "header-with-signs-swapped": "@@ 4,+0,-0\n",
    "header-with-a-space-for-a-comma": "@@ 4 -0,+0\n",
    "header-on-two-lines": "@@ 4\n,-0,+0\n",
    "header-with-a-stray-character-last": "@@ 4,-0,+0!\n",
    **{f"header-cut-after-{n}-characters": "@@ 4,-0,+0"[:n] for n in range(1, 10)},
    **{
        f"header-with-character-{n}-wrong": "@@ 4,-0,+0"[:n] + "?" + "@@ 4,-0,+0"[n + 1 :]
        for n in range(1, 10)
    },
    **{f"character-{ord(c):02x}-as-first-digit": f"@@ 4,-1,+1\n+ {c}0\n" for c in _NEAR_DIGITS},
    **{f"character-{ord(c):02x}-as-second-digit": f"@@ 4,-1,+1\n+ 0{c}\n" for c in _NEAR_DIGITS},
}
_MISMATCHED = {
    "only-minus-byte-differs": "@@ 4,-1,+1\n- 05\n+ aa\n",
    "top-bit-of-a-minus-byte-differs": "@@ 4,-1,+1\n- 84\n+ aa\n",
    "first-minus-byte-differs": "@@ 4,-3,+0\n- ff0506\n",
    "last-minus-byte-differs": "@@ 4,-3,+0\n- 0405ff",
    "second-minus-line-differs": "@@ 4,-2,+1\n- 04\n+ aa\n- 04\n",
    "already-patched": "@@ 4,-1,+1\n- aa\n+ 04\n",
    "growth-starts-past-the-end": "@@ 9,-0,+1\n+ aa\n",
    "hunk-ends-past-the-end": "@@ 7,-2,+0\n",
    "minus-bytes-run-past-the-end": "@@ 7,-2,+0\n- 0708\n",
    "offset-256-too-far": "@@ 104,-1,+0\n",
    "removed-count-256-too-many": "@@ 4,-101,+0\n",
    "offset-32768-too-far": "@@ 8004,-1,+0\n",
}
# A number that a decoder cannot hold may be blamed on either file, but must not wrap round.
_OVERFLOWING = {
    "offset-of-17-bits": "@@ 10004,-1,+0\n",
    "offset-of-20-bits": "@@ 80004,-1,+0\n",
    "offset-of-33-bits": "@@ 100000004,-1,+0\n",
    "removed-count-of-17-bits": "@@ 4,-10001,+0\n",
    "added-count-of-17-bits": "@@ 4,-1,+10001\n+ aa\n",
    "added-count-of-33-bits": "@@ 4,-1,+100000001\n+ aa\n",
    "hunk-end-of-17-bits": "@@ 4,-fffe,+0\n",
    "hunk-end-of-33-bits": "@@ 4,-fffffffe,+0\n",
}


def refusals(target: Target) -> Iterator[Case]:
    for name, text in _MISMATCHED.items():
        yield _wrong_old(name, _SOUND_HUNK + text)
    for name, text in _MALFORMED.items():
        yield _bad_patch(name, _SOUND_HUNK + text)
    for name, text in _OVERFLOWING.items():
        yield _refusal(f"too-large-{name}", _OLD, _SOUND_HUNK + text, Status.BAD_PATCH, Status.WRONG_OLD)
    yield _bad_patch("plus-line-before-any-hunk", "+ aa\n" + _SOUND_HUNK)
    yield _bad_patch("minus-line-before-any-hunk", "- 00\n" + _SOUND_HUNK)
    yield _bad_patch("zero-byte-in-an-ignored-line", _SOUND_HUNK + "no\0te\n")
    yield _bad_patch("zero-byte-first-in-a-line", _SOUND_HUNK + "\0\n")
    yield _bad_patch("first-header-with-no-offset", "@@ ,-0,+0\n")
    yield _wrong_old("old-is-empty", _SOUND_HUNK, b"")
    yield replace(_wrong_old("in-place", _SOUND_HUNK + "@@ 7,-1,+0\n- 00\n"), gap=0)
    yield replace(_wrong_old("at-the-top-of-memory", "@@ 8,-1,+0\n- 00\n"), placement=Placement(old="top"))
    yield from _far_refusals(0x100)
    if target.wide:
        yield from _far_refusals(0x10000)


def _far_refusals(far: int) -> Iterator[Case]:
    """Faults that show only in the high byte, or the high word, of a count."""
    old = noise(far + 8)
    yield _bad_patch(f"hunks-descend-by-{far}", f"@@ {far + 4:x},-0,+0\n@@ 4,-0,+0\n", old)
    yield _bad_patch(f"minus-bytes-{far}-too-few", f"@@ 0,-{far + 1:x},+0\n- {old[:1].hex()}\n", old)
    yield _wrong_old(f"hunk-ends-at-{far + 9}-past-the-end", f"@@ {far:x},-9,+0\n", old)
    patch = patch_text(old, [Hunk(far - 2, 4, 4)]).decode()
    yield _wrong_old(
        f"byte-{far + 1}-differs", patch, old[: far + 1] + bytes([old[far + 1] ^ 1]) + old[far + 2 :]
    )


def _bad_patch(name: str, text: str, old: bytes = _OLD) -> Case:
    return _refusal(f"bad-patch-{name}", old, text, Status.BAD_PATCH)


def _wrong_old(name: str, text: str, old: bytes = _OLD) -> Case:
    return _refusal(f"wrong-old-{name}", old, text, Status.WRONG_OLD)


def _refusal(name: str, old: bytes, text: str, *statuses: Status) -> Case:
    return Case(name, "haxdiff", old, text.encode("latin-1"), old, statuses=statuses, untouched=True)
