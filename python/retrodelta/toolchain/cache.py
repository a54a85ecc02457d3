"""Assembled programs, kept by the content that made them."""

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from retrodelta.errors import Error
from retrodelta.files import write_file
from retrodelta.segments import Segment
from retrodelta.toolchain.program import Program, SourceLine


def folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "retrodelta"  # noqa: PTH111


def key(programs: list[str], *content: object) -> str:
    """A new assembler or linker, or a change to the adapters, makes a new key."""
    makers = [*map(Path, programs), *sorted(Path(__file__).parent.rglob("*.py"))]
    stamps = [(str(path), path.stat().st_mtime_ns, path.stat().st_size) for path in makers]
    return hashlib.sha256(ascii((stamps, content)).encode()).hexdigest()


def load(name: str) -> Program | None:
    try:
        kept = json.loads((folder() / name).read_bytes())
        return Program(
            tuple(Segment(start, bytes.fromhex(data)) for start, data in kept["segments"]),
            kept["symbols"],
            {int(address): SourceLine(*line) for address, line in kept["lines"].items()},
            tuple((start, size) for start, size in kept["variables"]),
            tuple(kept["notices"]),
            kept["assembler"],
        )
    except (OSError, ValueError, KeyError, TypeError):
        return None


def store(name: str, program: Program) -> None:
    with suppress(OSError, Error):  # without a cache, assembling is only slower
        folder().mkdir(parents=True, exist_ok=True)
        segments = [(start, data.hex()) for start, data in program.segments]
        write_file(folder() / name, json.dumps({**asdict(program), "segments": segments}).encode())
