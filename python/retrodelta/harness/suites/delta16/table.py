"""Conformance cases for delta16's relocation table: what makes an entry, which one wins, and its capacity."""

from collections.abc import Iterator

from retrodelta.harness.suites.case import Case, Status
from retrodelta.harness.suites.delta16.script import USUAL_LOAD, Script, refused

_FILLABLE = 10_000  # entries; a patch with more would not fit an 8-bit machine beside its output
_SHOWN = 8  # entries at each end of a full table that a word points to


def entries() -> Iterator[Case]:
    yield Script().rlo(0).case("word-points-to-itself")
    yield Script().add(3).rlo(1).case("word-moved-up-by-add")
    yield Script().skp(3).rlo(4).case("word-moved-down-by-skp")
    yield Script().cpy(4).add(3).rlo(2).case("word-in-an-earlier-entry")
    yield Script().rlo(4).add(3).cpy(4).case("word-in-a-later-entry")
    yield Script().rlo(4).add(3).cpy(4).add(1).case("word-in-an-entry-closed-by-the-last-add")
    yield Script().rlo(4).skp(1).cpy(4).skp(1).case("word-in-an-entry-closed-by-the-last-skp")
    yield Script().rlo(2, 3).add(1).cpy(0).case("word-beside-an-empty-last-run")
    yield Script().add(1).rpl(3).cpy(2).rlo(0, 2, 3, 12, 13).case("rpl-cpy-and-rlo-share-an-entry")
    yield Script().rpl(3).add(2).rlo(0, 2).case("run-of-rpl-alone-is-an-entry")
    yield Script().rlo(4, 8).add(2).rpl(5).case("entry-of-rpl-past-the-end-of-old")
    yield Script().rlo(0x4003).seek(0x4000).rpl(5).case("entry-of-rpl-far-beyond-old")
    yield Script().skp(4).cpy(0).add(2).rlo(4).case("empty-run-holds-no-word")
    yield Script().cpy(3).cpy(0).rlo().rpl(1).probe().case("empty-instructions-inside-a-run")
    yield Script().cpy(3).add(0).cpy(3).skp(0).probe().case("runs-parted-by-add-0-and-skp-0")
    yield Script().cpy(3).add(2).skp(5).skp(-2).add(1).probe().case("several-adds-and-skps-between-runs")


def first_wins() -> Iterator[Case]:
    for name, (start, length) in {
        "the-same-range": (8, 8),
        "a-range-inside-it": (10, 3),
        "a-range-around-it": (5, 14),
        "a-range-over-its-start": (5, 6),
        "a-range-over-its-end": (13, 6),
    }.items():
        script = Script().seek(8).cpy(8).seek(start).cpy(length).seek(20)
        held = sorted({*range(8, 16), *range(start, start + length)})
        yield script.rlo(*held).case(f"first-entry-wins-over-{name}")
    script = Script().cpy(4).seek(0).cpy(4).seek(4).rlo(1).seek(0).cpy(4)
    yield script.case("first-entry-wins-over-the-nearest")
    script = Script().cpy(3).add(1).cpy(3).add(1).seek(0).cpy(6).rlo(1, 7, 4, 7, 1, 4)
    yield script.case("first-entry-wins-over-the-one-last-used")
    script = Script().seek(300).cpy(3).seek(0).cpy(700).seek(600).cpy(3).seek(700)
    yield script.rlo(0, 299, 300, 302, 303, 600, 699).case("first-entry-wins-across-pages")
    # A decoder may index its table by page. Here, every page holds a later entry that must not win.
    pages = range(0, 0xA00, 0x100)
    for load in (0x0001, 0xF201):
        script = Script(load, 0x4000).rlo(*pages[:5]).cpy(0x3F7)
        for page in pages:
            script.seek(page).rpl(1)
        yield script.case(f"first-entry-wins-on-each-page-from-{load:04x}")


def range_edges() -> Iterator[Case]:
    """Each run has close neighbours with other shifts, which come later in the table."""
    for load in (0x7FFF, 0x80F1):
        for length in (1, 2, 255, 256, 257, 515):
            script = Script(load).skp(1).cpy(length).add(1).seek(0).cpy(1).seek(1 + length).probe()
            yield script.case(f"edges-of-a-range-of-{length}-at-{load + 1:04x}")
    script = Script(0x80C0).cpy(600).add(2)
    yield script.rlo(*range(0, 600, 13), 63, 64, 255, 256, 511, 512).case("words-all-over-a-long-range")
    for order, starts in ("up", range(0, 1100, 173)), ("down", range(1100, 0, -173)):
        script = Script(0x3FF0)
        for start in starts:
            script.seek(start).rpl(23)
        yield script.seek(40).probe().case(f"entries-going-{order}-through-several-pages")
    scattered = (0xD100, 0xFD10, 0xFE80, 0x2100, 0x8100, 0x7FFF, 0xFFFE, 0x217F)
    script = Script(0, 0x0300).rlo(*range(1, 40, 5), *scattered, *(start + 1 for start in scattered))
    for start in scattered:
        script.seek(start).rpl(2)
    yield script.case("entries-all-over-the-address-space")


def load_addresses() -> Iterator[Case]:
    def script(load: int, new_load: int) -> Script:
        """Old has 16 bytes, and new 18."""
        return Script(load, new_load).cpy(3).rlo(1, 15).add(3).skp(1).rlo(6, 8).cpy(4)

    for load, new_load in (
        (0x0000, 0x0000),
        (0x8000, 0x8003),
        (0x8003, 0x8000),
        (0x80F9, 0x80F9),
        (0x7FF8, 0x7FF8),
        (0x12FE, 0xC0FB),
        (0xC0FB, 0x12FE),
        (0xFFF0, 0x0000),
        (0x0000, 0xFFEE),
        (0xFFF0, 0xFFEE),
    ):
        yield script(load, new_load).case(f"old-at-{load:04x}-and-new-at-{new_load:04x}")
    yield Script(0, 0x0801).rlo(0).case("word-0000-is-relocated")


def stray_words() -> Iterator[Case]:
    """The entries hold positions 4 to 9, and 20 to 299."""
    for name, target in {
        "just-before-the-first-range": 3,
        "just-after-the-first-range": 10,
        "just-before-the-last-range": 19,
        "just-after-the-last-range": 300,
        "a-page-after-the-last-range": 300 + 255,
        "a-page-before-the-first-range": 4 - 256,
        "below-the-load-address": -1,
        "0000": -USUAL_LOAD,
        "ffff": 0xFFFF - USUAL_LOAD,
    }.items():
        yield Script().skp(4).rlo(target).cpy(4).seek(20).cpy(280).with_stray_word(f"no-entry-for-{name}")
    yield Script().rlo(0, 6, 1).with_stray_word("no-entry-for-the-second-of-three-words")
    yield Script().rlo(9).seek(9).cpy(0).with_stray_word("no-entry-for-the-start-of-an-empty-run")
    yield Script(0xFFFE).rlo(2).with_stray_word("no-entry-for-0000-after-a-range-that-ends-at-ffff")


def capacity(most: int) -> Iterator[Case]:
    if most > _FILLABLE:
        return

    def runs(count: int) -> Script:
        script = Script(0).cpy(1)
        for _ in range(count - 1):
            script.skp(1).rpl(1)
        return script

    # The first run has each instruction at its shortest and longest, none of which may end it.
    full = Script(0x10F0, 0x01E0).cpy(1).cpy(63).rpl(1).rpl(31).rlo(*range(31)).cpy(0).rlo()
    first = full.cursor + 2 * min(most, 2 * _SHOWN + 1) + 1
    starts = range(first, first + 2 * (most - 1), 2)
    full.rlo(0, *starts[:_SHOWN], *starts[_SHOWN:][-_SHOWN:])
    for start in starts:
        full.seek(start).rpl(1)
    yield full.case("table-exactly-full")
    yield full.add(1).skp(1).add(1).skp(-1).case("table-exactly-full-then-adds-and-skps")
    yield refused(full.seek(0).cpy(1).case("table-one-over-at-end"), Status.NO_ROOM)
    yield refused(full.add(1).case("table-one-over-at-add"), Status.NO_ROOM)
    yield refused(runs(most + 1).case("table-one-over-with-no-words"), Status.NO_ROOM)
    yield refused(runs(most + 1).case("table-one-over-in-place", gap=0), Status.NO_ROOM)
    yield refused(runs(most + 256).case("table-256-over"), Status.NO_ROOM)
