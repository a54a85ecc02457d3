"""ELF files: what they load, their symbols, and their DWARF lines."""

import io
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from retrodelta.errors import Error
from retrodelta.segments import Segment, merged
from retrodelta.toolchain.program import Program, SourceLine

MAGIC = b"\x7fELF"
_WRITTEN, _LOADED, _CODE = 1, 2, 4  # flags of a section

Locate = Callable[[str, int], SourceLine | None]


def read_elf(contents: bytes, locate: Locate) -> Program:
    """Errors carry no file name. Sections lie where they run, so no start-up code need copy them there."""
    from elftools.common.exceptions import DWARFError, ELFError
    from elftools.elf.elffile import ELFFile

    try:
        elf: Any = ELFFile(io.BytesIO(contents))
        if elf["e_type"] == "ET_REL":
            raise Error("it is an object file, which is yet to be linked")
        return _program(elf, locate)
    except (ELFError, DWARFError, ValueError, KeyError, IndexError, OverflowError, AssertionError) as error:
        raise Error(f"it is not a sound ELF file: {error}") from None


def symbols_of(elf: Any) -> dict[str, int]:
    """Those that stand for an address or a number. Where several share one, the global comes last."""
    table = elf.get_section_by_name(".symtab")
    return {
        symbol.name: symbol["st_value"] & 0xFFFF_FFFF
        for symbol in (table.iter_symbols() if table else ())
        if symbol.name and symbol["st_shndx"] != "SHN_UNDEF" and symbol["st_info"]["type"] != "STT_FILE"
    }


def _program(elf: Any, locate: Locate) -> Program:
    loaded = [
        section for section in elf.iter_sections() if section["sh_flags"] & _LOADED and section["sh_size"]
    ]
    stored = [section for section in loaded if section["sh_type"] != "SHT_NOBITS"]
    return Program(
        merged(Segment(section["sh_addr"], section.data()) for section in stored),
        symbols_of(elf),
        _lines(elf, locate) if elf.has_dwarf_info() else {},
        tuple((section["sh_addr"], section["sh_size"]) for section in loaded if section not in stored),
        data=tuple(
            (section["sh_addr"], section["sh_addr"] + section["sh_size"])
            for section in stored
            if not section["sh_flags"] & _CODE
        ),
    )


def _lines(elf: Any, locate: Locate) -> dict[int, SourceLine]:
    lines = {}
    dwarf = elf.get_dwarf_info(relocate_dwarf_sections=False)
    for unit in dwarf.iter_CUs():
        if (table := dwarf.line_program_for_CU(unit)) is None:
            continue
        folder = unit.get_top_DIE().attributes.get("DW_AT_comp_dir")
        names = _file_names(table.header, os.fsdecode(folder.value) if folder else "")
        for state in (entry.state for entry in table.get_entries() if entry.state):
            if not state.end_sequence and state.line and (line := locate(names[state.file], state.line)):
                lines[state.address] = line
    return lines


def _file_names(header: Any, current_folder: str) -> dict[int, str]:
    """Before version 5, files count from 1, and folder 0 is the current one."""
    is_old = header["version"] < 5
    folders = [*([""] if is_old else []), *map(os.fsdecode, header["include_directory"])]
    return {
        number: str(Path(current_folder, folders[file.dir_index], os.fsdecode(file.name)))
        for number, file in enumerate(header["file_entry"], 1 if is_old else 0)
    }
