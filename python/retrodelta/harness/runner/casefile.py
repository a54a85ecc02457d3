"""Case files: YAML lists of pairs and patches, as users write them and as the fuzzer saves them."""

from collections.abc import Callable, Collection
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from retrodelta import formats, images
from retrodelta.errors import Error
from retrodelta.files import read_file
from retrodelta.formats.options import EncodeOptions
from retrodelta.harness import documents
from retrodelta.harness.documents import Value
from retrodelta.harness.execution.flash import Breakage
from retrodelta.harness.execution.memory_map import Spot
from retrodelta.harness.runner.pairs import Pair, proven_output, sector_size_of
from retrodelta.harness.subjects.hardware import read_sector_size
from retrodelta.harness.suites.case import Case, Placement, Status
from retrodelta.images import Framing, Image, gaps
from retrodelta_emulators import CPUS

_STATUSES = {status.name.lower(): status for status in Status}
_NUMBERS = ("in_place", "load_address", "new_load_address")
_LARGEST = 1 << 24


def _spot(value: Value) -> Spot:
    return "top" if value.text().lower() == "top" else value.number(most=255)


def _breakage(value: Value) -> Breakage:
    fields = value.fields(Breakage._fields, required=Breakage._fields)
    return Breakage(
        fields["operation"].number(),
        "hangs" if fields["kind"].choice(("ignores", "hangs")) == "hangs" else "ignores",
    )


_DETAILS: dict[str, Callable[[Value], object]] = {
    "placement": lambda value: Placement(
        **{buffer: _spot(spot) for buffer, spot in value.fields(("patch", "old", "new")).items()}
    ),
    "statuses": lambda value: tuple(_STATUSES[item.choice(_STATUSES)] for item in value.items()),
    "untouched": Value.truth,
    "damaged": Value.truth,
    "streamed": Value.truth,
    "room": lambda value: value.number(_LARGEST),
    "power_cuts": lambda value: "all" if value.text().lower() == "all" else value.number(_LARGEST),
    "breakage": _breakage,
}
_KEYS = ("name", "old", "new", "patch", "format", "cpu", "sector_size", *_NUMBERS, *_DETAILS)


def load_cases(
    path: Path, options: EncodeOptions, framing: Framing, foreign: Collection[str] = ()
) -> list[Pair]:
    """`options` serve where a case is silent. `foreign` are the formats that the descriptions bring."""
    listed = documents.load(path).versioned_fields("cases")
    pairs: dict[str, Pair] = {}
    for number, entry in enumerate(listed.items(), 1):
        pair = _pair(entry, f"case-{number}", options, framing, foreign)
        if pairs.setdefault(pair.name, pair) is not pair:
            entry.fail(f"two cases are named {pair.name!r}")
    if not pairs:
        listed.fail("it lists no cases")
    return list(pairs.values())


def _pair(
    entry: Value, name: str, options: EncodeOptions, framing: Framing, foreign: Collection[str]
) -> Pair:
    fields = entry.fields(_KEYS, required=() if foreign else ("old",))
    details = {key: read(fields[key]) for key, read in _DETAILS.items() if key in fields}
    if "new" not in fields and ("patch" not in fields or "statuses" in details):
        entry.fail("the key 'new' is missing")
    if details.get("statuses") == ():
        fields["statuses"].fail("'statuses' must list at least one")
    old = _image(fields["old"], framing) if "old" in fields else Image(b"")
    names = {name.lower(): name for name in (*formats.ON_DEVICE, *foreign)}
    new = _image(fields["new"], framing) if "new" in fields else None
    numbers: dict[str, Any] = {key: fields[key].number(0xFFFF_FFFF) for key in _NUMBERS if key in fields}
    if "sector_size" in fields:
        numbers["sector_size"] = read_sector_size(fields["sector_size"])
    if options.load_address is None and "load_address" not in numbers:
        numbers = {"load_address": old.load_address, "new_load_address": new and new.load_address} | numbers
    pair = Pair(
        fields["name"].text() if "name" in fields else name,
        old.data,
        new.data if new else b"",
        replace(options, **numbers),
        names[fields["format"].choice(names)] if "format" in fields else None,
        fields["cpu"].choice(CPUS) if "cpu" in fields else None,
        details=details,
    )
    if "patch" in fields:
        _add_patch(pair, fields["patch"], new is not None, foreign)
    return pair


def _add_patch(pair: Pair, value: Value, has_new: bool, foreign: Collection[str]) -> None:
    pair.patch = _image(value, Framing(raw=True)).data
    if pair.format is None and foreign:
        if len(set(foreign)) > 1:
            value.fail(f"the patch needs a 'format': one of {', '.join(sorted(set(foreign)))}")
        [pair.format] = set(foreign)
    if pair.format and pair.format not in formats.ON_DEVICE:
        if not has_new:
            value.fail(f"the key 'new' is missing, and there is no reference decoder for {pair.format}")
        return
    pair.patch, note = gaps.split_note(pair.patch)
    if pair.format is None:
        found = (None if value.is_mapping else formats.by_suffix(value.file())) or formats.by_magic(
            pair.patch
        )
        if found is None or not found.on_device:
            value.fail(f"the patch needs a 'format': one of {', '.join(formats.ON_DEVICE)}")
        pair.format = found.name
    if pair.details.get("statuses", (Status.OK,)) == (Status.OK,):
        try:
            gaps.require_flat(note)
            new = pair.new if has_new else None
            pair.new = proven_output(pair.format, pair.old, pair.patch, new, pair.options.in_place)
            pair.options = replace(pair.options, sector_size=sector_size_of(pair.format, pair.patch))
        except Error as error:
            value.fail(str(error))


def _image(value: Value, framing: Framing) -> Image:
    """A file's name, or `{hex: ...}`."""
    if value.is_mapping:
        digits = value.fields(("hex",), required=("hex",))["hex"]
        try:
            return Image(bytes.fromhex(digits.text()))
        except ValueError:
            digits.fail("'hex' must be pairs of hexadecimal digits")
    path = value.file()
    try:
        contents = read_file(path)
    except Error as error:
        value.fail(str(error))
    try:
        return images.unpack(contents, path, framing).flat()
    except Error as error:
        value.fail(f"{path}: {error}")


def save_case(path: Path, case: Case, cpu: str) -> None:
    plain = Case(case.name, case.format, case.old, case.patch, case.new)
    entry: dict[str, Any] = {"name": case.name, "format": case.format, "cpu": cpu}
    entry |= {key: {"hex": getattr(case, key).hex()} for key in ("old", "patch", "new")}
    entry |= {key: getattr(case, key) for key in _DETAILS if getattr(case, key) != getattr(plain, key)}
    if "placement" in entry:
        entry["placement"] = {key: spot for key, spot in asdict(case.placement).items() if spot is not None}
    if "statuses" in entry:
        entry["statuses"] = [status.name.lower() for status in case.statuses]
    if case.breakage:
        entry["breakage"] = case.breakage._asdict()
    if case.sector_size:
        entry["sector_size"] = case.sector_size
    if case.gap is not None:
        entry["in_place"] = case.gap
    documents.save(path, {"cases": [entry]})
