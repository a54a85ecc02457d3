"""A patch between two folders, beside patches between their tar files."""

import io
import tarfile
import tempfile
from pathlib import Path

from retrodelta import formats
from retrodelta.folders.encode import FolderEncoder
from retrodelta.formats.options import EncodeOptions
from tools.bench import peers
from tools.bench.measuring import pairs
from tools.bench.page import Cell, Section, Target, paragraph, table

Files = dict[str, bytes]

_FORMATS = ("rdelta", "bsdiff", "bps")
_METHOD = """Bytes. *One ROM* is z80-minor, renamed, beside two small text files that
    each change by a line. *The corpus* is all eleven pairs, every other one moved and renamed. The tar files
    have sorted names and no dates or owners. A folder patch holds 80 bytes of hashes, which a patch of a tar
    file does not. hdiffpatch's Python package cannot take folders, so it has only the tar files."""


def measure() -> Section:
    trees = {"One ROM": _one_rom(), "The corpus": _corpus()}
    rows: list[list[Cell]] = []
    for format in _FORMATS:
        rows.append([f"Folder patch, {format}", *(_folder_patch(format, *pair) for pair in trees.values())])
    tars = [(_tar(old), _tar(new)) for old, new in trees.values()]
    for format in _FORMATS:
        rows.append([f"tar, {format}", *(len(formats.by_name(format).diff(*pair)) for pair in tars)])
    rows.append(["tar, hdiffpatch", *(len(peers.PEERS["hdiffpatch"](*pair)) for pair in tars)])
    target = Target("One ROM, rdelta", _folder_patch("rdelta", *_one_rom()), 400)
    summary = (
        f"A renamed 32 KB ROM with a small change, beside two changed notes, takes {target.shown} bytes."
    )
    return Section([target], [paragraph(_METHOD), table(["", *trees], rows)], summary)


def _one_rom() -> tuple[Files, Files]:
    [rom] = (pair for pair in pairs() if pair.name == "z80-minor")
    notes = b"A BIOS for the MSX2.\nCopy it to the machine's folder of ROMs.\n"
    old = {"roms/bios-1.0.rom": rom.old, "README.txt": notes, "version.ini": b"[bios]\nversion=1.0\n"}
    new = {"roms/bios-1.1.rom": rom.new, "README.txt": notes + b"Now for the MSX2+.\n"}
    return old, new | {"version.ini": b"[bios]\nversion=1.1\n"}


def _corpus() -> tuple[Files, Files]:
    old = {f"{pair.cpu}/{pair.name}.bin": pair.old for pair in pairs()}
    return old, {
        f"moved/{number}.rom" if number % 2 else f"{pair.cpu}/{pair.name}.bin": pair.new
        for number, pair in enumerate(pairs())
    }


def _folder_patch(format: str, old: Files, new: Files) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        for side, files in ("old", old), ("new", new):
            for name, data in files.items():
                Path(scratch, side, name).parent.mkdir(parents=True, exist_ok=True)
                Path(scratch, side, name).write_bytes(data)
        encoder = FolderEncoder(
            Path(scratch, "old"), Path(scratch, "new"), formats.by_name(format), EncodeOptions()
        )
        return sum(map(len, encoder.pieces()))


def _tar(files: Files) -> bytes:
    written = io.BytesIO()
    with tarfile.open(fileobj=written, mode="w", format=tarfile.USTAR_FORMAT) as archive:
        for name, data in sorted(files.items()):
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return written.getvalue()
