"""Other people's tools, each as a function from old and new to a patch."""

import io
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path

from retrodelta.errors import Error, MissingToolError

try:
    import bsdiff4
    import detools
    import hdiffpatch
except ImportError as absent:
    raise MissingToolError(f"the benchmarks need {absent.name}: pip install -e '.[bench]'") from None


def run_tool(command: str, old: bytes, new: bytes) -> bytes:
    """Run a command that makes the file `patch` from the files `old` and `new`."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "old").write_bytes(old)
        Path(folder, "new").write_bytes(new)
        _output(command, folder)
        return Path(folder, "patch").read_bytes()


def with_bsdiff4(old: bytes, new: bytes) -> bytes:
    return bytes(bsdiff4.diff(old, new))


def _with_detools(compression: str, old: bytes, new: bytes) -> bytes:
    patch = io.BytesIO()
    detools.create_patch(io.BytesIO(old), io.BytesIO(new), patch, compression, use_mmap=False)
    return patch.getvalue()


def detools_in_place(compression: str, old: bytes, new: bytes, sector: int) -> bytes:
    """With room for the larger image and two spare sectors."""
    size = max(len(old), len(new))
    memory, patch = size + -size % sector + 2 * sector, io.BytesIO()
    images = io.BytesIO(old), io.BytesIO(new)
    detools.create_patch(
        *images, patch, compression, "in-place", memory_size=memory, segment_size=sector, use_mmap=False
    )
    return patch.getvalue()


def _with_hdiffpatch(old: bytes, new: bytes) -> bytes:
    return min((bytes(hdiffpatch.diff(old, new, packer)) for packer in ("lzma", "zstd", "none")), key=len)


_XDELTA = "xdelta3 -9 -A -S djw"
_ZSTD = "zstd --ultra -22 --no-check"
PEERS: dict[str, Callable[[bytes, bytes], bytes]] = {
    "bsdiff": partial(run_tool, "bsdiff old new patch"),
    "bsdiff4": with_bsdiff4,
    "xdelta3": partial(run_tool, f"{_XDELTA} -e -s old new patch"),
    "zstd": partial(run_tool, f"{_ZSTD} --patch-from=old new -o patch"),
    "hdiffpatch": _with_hdiffpatch,
    "detools lzma": partial(_with_detools, "lzma"),
    "detools heatshrink": partial(_with_detools, "heatshrink"),
}


def credits() -> str:
    return (
        f"Debian's bsdiff {debian_version('bsdiff')}; bsdiff4 {version('bsdiff4')}; "
        f"`{_XDELTA}` {debian_version('xdelta3')}; `{_ZSTD} --patch-from` {debian_version('zstd')}; "
        f"hdiffpatch {version('hdiffpatch')}, the least of lzma, zstd and no compression; "
        f"and detools {version('detools')}, sequential"
    )


def debian_version(package: str) -> str:
    return re.split(r"[^0-9.]", _output(f"dpkg-query --show --showformat=${{Version}} {package}"))[0]


def _output(command: str, folder: str | None = None) -> str:
    words = command.split()
    if not shutil.which(words[0]):
        raise MissingToolError(f"the benchmarks need {words[0]}: apt-get install {words[0]}")
    result = subprocess.run(words, cwd=folder, capture_output=True, text=True)
    if result.returncode:
        raise Error(f"{command}: {' '.join(result.stderr.split())}")
    return result.stdout
