"""The registry of syntaxes in which a decoder can be exported."""

from collections.abc import Callable, Collection

from retrodelta.export import cc65, gcc, m68000, mos6502, sdcc, statements, zilog80
from retrodelta.export.c_header import Wrapped, header
from retrodelta.export.statements import Writer
from retrodelta.harness.subjects.description import Description
from retrodelta.toolchain.adapters import ASSEMBLERS
from retrodelta.toolchain.source import Source

_WRITERS: dict[str, tuple[str, Callable[[], Writer]]] = {
    "acme": (mos6502.CPU, mos6502.Acme),
    "dasm": (mos6502.CPU, mos6502.Dasm),
    "64tass": (mos6502.CPU, mos6502.Tass64),
    "sdas": (zilog80.CPU, zilog80.Sdas),
    "sjasmplus": (zilog80.CPU, zilog80.Sjasmplus),
    "gas": (m68000.CPU, m68000.Gas),
}
COMPILERS = {"cc65": cc65, "sdcc": sdcc, "gcc": gcc}
# The CPU family of each. The other assemblers take our sources as they are.
SYNTAXES: dict[str, str] = {name: module.CPU for name, module in (*ASSEMBLERS.items(), *COMPILERS.items())}


def translated(source: Source, syntax: str) -> str:
    if syntax not in _WRITERS:
        return source.text
    family, writer = _WRITERS[syntax]
    decoder = statements.read(source.text)
    if family == mos6502.CPU:
        setting = next(each.label or "" for each in decoder if each.kind == "default")
        decoder = mos6502.flattened(decoder, f"{setting.partition('_')[0].lower()}_")  # as RDL_ZP gives rdl_
    return writer().text(decoder)


def for_c(
    description: Description, source: Source, compiler: str, settings: Collection[str], assembly: str
) -> tuple[Wrapped, str]:
    """And its header, which names the file `assembly`."""
    wrapped: Wrapped = COMPILERS[compiler].wrapped(description, source, settings)
    title = source.text.partition("\n")[0].lstrip("; ")
    return wrapped, header(description, title, assembly, wrapped.prototype, wrapped.notes)
