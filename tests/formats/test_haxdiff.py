import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import retrodelta
from retrodelta import formats
from retrodelta.errors import AlreadyPatchedError, Error, PatchError, WrongOldError
from retrodelta.formats.haxdiff import encode
from retrodelta.formats.options import ApplyOptions
from retrodelta.harness.execution.garbage import noise
from tests.samples import interop_with

HAXDIFF = formats.by_name("haxdiff")
OLD = bytes(range(16))
NEW = b"\0\1\xaa\xbb\4\5\6\7\x08\x09\xcc\x0b\x0c\x0d\x0e\x0f\xdd"
PATCH = "haxdiff/1.0\n@@ 2,-2,+2 @@\n- 0203\n+ aabb\n@@ a,-1,+1 @@\n- 0a\n+ cc\n@@ 10,-0,+1 @@\n+ dd\n"
CHANGED_PAIRS = [pair for pair in interop_with(".hdiff") if pair.old != pair.new]


def apply(patch, old=OLD, **options):
    return HAXDIFF.apply(old, patch.encode() if isinstance(patch, str) else patch, ApplyOptions(**options))


@pytest.mark.parametrize("pair", interop_with(".hdiff"), ids=str)
def test_the_originals_patches_apply(pair):
    assert apply(pair.patch(".hdiff"), pair.old) == pair.new


EDITS = {
    "utf-8 mark": PATCH.encode("utf-8-sig"),
    "mark before a hunk": PATCH.partition("\n")[2].encode("utf-8-sig"),
    "utf-16": PATCH.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 with no mark": PATCH.encode("utf-16-be"),
    "utf-32": PATCH.encode("utf-32"),
    "latin-1 comment": f"caf\xe9\x85+ 00\n{PATCH}".encode("latin-1"),
    "crlf": PATCH.replace("\n", "\r\n").encode(),
    "cr": PATCH.replace("\n", "\r").encode(),
    "upper case": PATCH.upper().encode(),
    "spaces between bytes": PATCH.replace("aabb", "aa \tbb").replace("0203", "02\xa003").encode(),
    "spaces in headers": PATCH.replace(",", " , ").encode(),
    "0x in headers": PATCH.replace("@@ a", "@@ 0xa").encode(),
    "no space after the mark": PATCH.replace("+ ", "+").replace("- ", "-").encode(),
    "trailing blanks": PATCH.replace("\n", " \t\n").encode(),
    "comment lines": ("# why\n\n" + PATCH.replace("\n", "\nnote: + 00\n\n")).encode(),
    "trailing comments": PATCH.replace("bb", "bb # 00")
    .replace("cc", "cc; x")
    .replace("@@\n", "@@ y\n")
    .encode(),
    "no closing marks": PATCH.replace(" @@", "").encode(),
    "no minus lines": re.sub(r"(?m)^-.*\n", "", PATCH).encode(),
    "lines in turn": PATCH.replace("- 0203\n+ aabb", "- 02\n+ aa\n- 03\n+ bb").encode(),
    "no final newline": PATCH.rstrip().encode(),
    "ctrl-z": PATCH.rstrip().encode() + b"\x1a\x1a",
}


@pytest.mark.parametrize("edit", EDITS)
def test_an_edited_patch_is_recognised_and_gives_the_same_result(edit):
    assert retrodelta.apply(OLD, EDITS[edit]) == NEW
    explanation = HAXDIFF.explain(EDITS[edit], OLD)
    assert sum(explanation.costs.values()) == len(EDITS[edit])
    assert min(explanation.costs.values()) >= 0


@pytest.mark.parametrize("patch", [b"", b"\r\n \n", b"\xef\xbb\xbf", b"haxdiff/1.0\n", b"note\nhaxdiff/1.0"])
def test_a_patch_with_no_hunks_gives_old_and_says_so(patch):
    notices = []
    assert apply(patch, notify=notices.append) == OLD
    assert notices == ["nothing changed: the patch has no hunks"]


@pytest.mark.parametrize("patch", [b"Dear Sir,\nhello.\n", bytes(100), noise(50_000)], ids=len)
def test_another_kind_of_file_is_refused(patch):
    assert not HAXDIFF.reader.recognises(patch)
    with pytest.raises(PatchError, match="not a haxdiff patch"):
        apply(patch)


def test_binary_patches_are_not_claimed_even_with_haxdiff_text_in_them():
    literals = f"\n{PATCH}".encode()
    patches = [pair.patch(".8bd") for pair in interop_with(".8bd")]
    patches += [b"", b"\0\7\0" + len(literals).to_bytes(2) + literals + bytes([len(literals), 0])]
    assert not any(map(HAXDIFF.reader.recognises, patches))


def test_unequal_hunks_count_offsets_in_old():
    patch = "@@ 1,-0,+2\n+ aabb\n@@ 2,-3,+1\n- 020304\n+ cc\n@@ 6,-9,+0\n"
    assert apply(patch) == b"\0\xaa\xbb\1\xcc\5\x0f"


@pytest.mark.parametrize(
    ("patch", "message"),
    [
        ("haxdiff/1.0\n+ 00\n", r"line 2: a '\+' line comes before any hunk"),
        ("haxdiff/1.0\n@@ 1,-1\n", "line 2: expected '@@ OFFSET"),
        ("@@ 0,-0,+0\n@@ 1,-1,+1x\x1b\n", r"line 2: expected .* found '@@ 1,-1,\+1x\\x1b'"),
        ("@@ 1,-1,+1\r\n\r\n+ 0g\r\n", "line 3: 'g' is not a hex digit"),
        ("@@ 1,-1,+1\n+ 0 0\n", "line 2: a byte has only one hex digit"),
        ("@@ 1,-1,+1\n+ 00\n+ 00\n", r"line 3: more '\+' bytes than the header on line 1"),
        ("@@ 1,-1,+1\n- 0102\n+ 00\n", "line 2: more '-' bytes"),
        ("@@ 1,-2,+1\n- 01\n+ 00\n", "line 1: the header counts 0x2 bytes, but its '-' lines hold 0x1"),
        ("@@ 1,-1,+1\n- 01\n@@ 5,-0,+0\n", r"line 1: .* '\+' lines hold 0x0"),
        ("@@ 0,-0,+ffffffffffffffff\n+ 00\n", r"line 1: .* '\+' lines hold 0x1"),
        ("haxdiff/1.0\n@\0@\0", "line 2: a zero byte"),
        ("@@ 1,-2,+0\n@@ 2,-1,+0\n", "line 2: hunks must ascend"),
        ("haxdiff/1.0\n  @@ 1,-1,+1\n  + 00\n", "line 2: every hunk is indented"),
    ],
)
def test_a_malformed_patch_is_refused_with_its_line_even_when_forced(patch, message):
    with pytest.raises(PatchError, match=message) as refusal:
        apply(patch, force=True)
    assert not isinstance(refusal.value, WrongOldError)


def test_an_indented_hunk_among_others_is_ignored_with_a_notice():
    notices = []
    assert apply(PATCH + " @@ 10,-0,+1\n + ee\n", notify=notices.append) == NEW
    assert notices == ["line 10: this hunk is indented, so it is ignored as a comment"]


def test_a_wrong_old_file_is_reported_at_the_line_that_differs():
    with pytest.raises(WrongOldError) as refusal:
        apply("@@ 1,-3,+1\n- 01\n- ff03\n+ 00\n")
    assert str(refusal.value) == "line 3: wrong old file: it has 02 at offset 0x2, where the patch expects ff"


@pytest.mark.parametrize("force", [False, True])
@pytest.mark.parametrize("patch", ["@@ 11,-0,+1\n+ 00", "@@ f,-2,+0", "@@ ffffffffffffffffffff,-1,+1\n+ 00"])
def test_a_hunk_outside_old_is_a_wrong_old_file(patch, force):
    with pytest.raises(WrongOldError, match="line 1: wrong old file: it has 16 bytes"):
        apply(patch, force=force)


@pytest.mark.parametrize("pair", CHANGED_PAIRS, ids=str)
def test_an_already_patched_file_is_recognised(pair):
    with pytest.raises(AlreadyPatchedError, match="already patched"):
        apply(pair.patch(".hdiff"), pair.new)


@pytest.mark.parametrize(("patch", "old"), [(PATCH, NEW[:10] + OLD[10:]), ("@@ e,-2,+0\n- ffff", OLD)])
def test_a_half_patched_or_untruncated_file_is_not_called_already_patched(patch, old):
    with pytest.raises(WrongOldError, match="wrong old file"):
        apply(patch, old)


def test_a_patch_with_no_minus_lines_notes_that_it_changed_nothing():
    notices = []
    assert apply("@@ 1,-1,+1\n+ 01", notify=notices.append) == OLD
    assert notices == ["nothing changed: old seems to be already patched"]


def test_force_patches_a_wrong_old_file_with_one_warning():
    notices = []
    assert apply(PATCH, bytes(16), force=True, notify=notices.append) == bytes(b * (b > 15) for b in NEW)
    assert len(notices) == 1
    assert re.match("warning: line 3: wrong old file.*2 hunks differ", notices[0])


def test_the_size_limit_is_exact():
    assert apply(PATCH, max_size=17) == NEW
    with pytest.raises(PatchError, match="--max-size"):
        apply(PATCH, max_size=16)


def test_explain_gives_steps_costs_and_the_gap_that_an_insertion_needs():
    patch = b"note\r\n@@ 2,-1,+3\r\n- 02\r\n+ aabbcc\r\n"
    explanation = HAXDIFF.explain(patch, OLD)
    assert explanation.steps == [
        ("keep", "old", 0, 2, 0, 6),
        ("add", "literal", 2, 3, None, 6),
        ("keep", "old", 5, 13, 3, len(patch)),
    ]
    assert list(explanation.costs.values()) == [12, 6, 10, 6]
    assert (explanation.new_size, explanation.least_gap) == (18, 2)
    assert HAXDIFF.explain(patch, None).least_gap is None


def test_equal_files_give_a_patch_that_is_recognised():
    assert retrodelta.apply(OLD, HAXDIFF.diff(OLD, OLD)) == OLD


@pytest.mark.parametrize("pair", CHANGED_PAIRS, ids=str)
def test_our_patches_equal_the_originals_byte_for_byte(pair):
    assert HAXDIFF.diff(pair.old, pair.new) == pair.patch(".hdiff")


@pytest.mark.parametrize(("apart", "hunks"), [(0, 1), (15, 1), (16, 2), (70_000, 2)])
def test_changes_under_16_bytes_apart_are_joined_even_across_blocks(apart, hunks):
    new = bytes(0xFFFF) + b"\1" + bytes(apart) + b"\1"
    assert HAXDIFF.diff(bytes(len(new)), new).count(b"@@\n") == hunks


def test_the_encoder_refuses_a_file_over_its_limit(monkeypatch):
    monkeypatch.setattr(encode, "MAX_INPUT", 16)
    with pytest.raises(Error, match="up to 16 bytes"):
        HAXDIFF.diff(OLD, NEW)


@given(st.integers(0, 300), st.integers(0, 300), st.sets(st.integers(0, 299)))
def test_we_write_only_what_the_original_applies_and_it_is_safe_in_place(old_size, new_size, flips):
    old = noise(300)[:old_size]
    new = bytes(byte ^ (index in flips) for index, byte in enumerate(noise(300)[:new_size]))
    patch = retrodelta.diff(old, new, "haxdiff", in_place=0).decode("ascii")
    assert re.fullmatch(r"haxdiff/1\.0\n(@@ \w+,-\w+,\+\w+ @@\n(- \w{2,76}\n)*(\+ \w{2,76}\n)*)*", patch)
    assert patch == patch.lower()
    hunks = [tuple(int(n, 16) for n in counts) for counts in re.findall(r"@@ (\w+),-(\w+),\+(\w+)", patch)]
    if old_size != new_size:
        common = min(old_size, new_size)
        assert hunks.pop() == (common, old_size - common, new_size - common)
    assert all(removed == added for _, removed, added in hunks)
