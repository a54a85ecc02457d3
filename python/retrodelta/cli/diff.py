"""`retrodelta diff`."""

from dataclasses import replace
from typing import Any

import click

from retrodelta import formats
from retrodelta.cli import folders, options
from retrodelta.cli.console import notice
from retrodelta.cli.inputs import load_pair
from retrodelta.cli.patching import check_output, make_patch, placed
from retrodelta.errors import UsageError
from retrodelta.files import is_folder, output_name, write_file
from retrodelta.formats import Format, others
from retrodelta.formats.options import DEFAULT_TABLE_CAPACITY, EncodeOptions
from retrodelta.images import Framing, Image, archives, gaps
from retrodelta.text import counted


@click.command("diff")
@click.argument("old_path", metavar="OLD")
@click.argument("new_path", metavar="NEW")
@click.option("-o", "--output", metavar="PATCH", help="Without it, the patch is only verified in memory.")
@options.format_option("[default: by PATCH's suffix, else 8bitdiff]")
@options.level_option
@options.in_place_option
@options.sector_size_option
@click.option(
    "--protect",
    type=options.RANGE,
    multiple=True,
    help="With --sector-size: refuse to rewrite any sector in this range of the image, as 0-0x3fff.",
)
@options.cpu_option("rdelta: the code that the images hold.  [default: inferred]")
@click.option(
    "--cycles-per-byte",
    type=options.Number("n|any", 1, 1 << 24, ("any",)),
    metavar="N|any",
    help="rdelta: spend up to 4% more bytes to keep the small decoder within this, for each byte of NEW.  "
    "[default: 400 on the 6502, any on the Z80, 800 on the 68000]",
)
@options.load_address_option
@options.new_load_address_option
@click.option(
    "--table-capacity",
    type=options.COUNT,
    help=f"delta16: relocation entries that the decoder has room for.  [default: {DEFAULT_TABLE_CAPACITY}]",
)
@options.block_bits_option
@options.zstd_level_option
@options.framing_options
def command(
    old_path: str,
    new_path: str,
    output: str | None,
    format_name: str | None,
    load_address: int | None,
    new_load_address: int | None,
    framing: Framing,
    protect: tuple[range, ...],
    **tuning: Any,
) -> None:
    """Make a patch that turns OLD into NEW. It is decoded and compared before it is written.

    They may be two folders. A file name of - is standard input or output. Addresses may be written 0x8000,
    $8000 or 32768.
    """
    asked = EncodeOptions(**tuning, protect=protect or None)
    chosen = _format(format_name, output or "")
    if is_folder(old_path) and is_folder(new_path):
        if framing != Framing() or (load_address, new_load_address) != (None, None):
            raise click.UsageError(options.FOLDERS_ARE_PLAIN)
        folders.diff(old_path, new_path, output, chosen or formats.FORMAT_FOR_FOLDERS, asked)
        return
    check_output(output, old_path, new_path)
    chosen = chosen or (formats.FORMAT_FOR_FLASH if asked.sector_size else formats.DEFAULT_FORMAT)
    old, new = load_pair(old_path, new_path, framing, load_address, new_load_address)
    patch, explanation = make_patch(old, new, (old_path, new_path), chosen, asked)
    note = gaps.split_note(patch)[1] if old.layout or new.layout else None
    summary = f"{chosen.name} patch of {len(patch)} bytes"
    if explanation and explanation.least_gap is not None:
        summary += f"; least in-place gap {explanation.least_gap}"
    if explanation and asked.sector_size:
        sectors = -(-(explanation.new_size or 0) // asked.sector_size)
        summary += f"; it rewrites {explanation.fields['sectors_rewritten']} of {counted(sectors, 'sector')}"
    if output is None:
        notice(f"verified in memory, and not written without -o: {summary}")
    else:
        write_file(output, patch)
        notice(f"{output_name(output)}: {summary}")
    applied = replace(old, data=new.data, layout=new.layout)
    applied = applied.moved_to(new.load_address or 0) if note else placed(applied, explanation)
    _warn_of_what_is_left_out(applied, new, framing)


def _format(name: str | None, output: str) -> Format | None:
    """The one that is named, else the suffix's."""
    by_suffix, other = formats.by_suffix(output), others.by_suffix(output)
    if name is None and (other or output.lower().endswith(archives.SUFFIX)):
        raise UsageError(
            f"{output}: retrodelta does not write {other.name if other else 'ZIP files'}; "
            f"choose from {', '.join(each.suffix for each in formats.WRITTEN.values())}"
        )
    chosen = formats.by_name(name) if name else by_suffix
    if chosen and (suggested := other or by_suffix) and suggested is not chosen:
        notice(f"warning: {output}: its suffix says {suggested.name}, but it is to hold {chosen.name}")
    return chosen


def _warn_of_what_is_left_out(applied: Image, new: Image, framing: Framing) -> None:
    """A patch holds the image alone, so `apply` takes the rest from old."""
    if framing.skip_header and applied.header != new.header:
        notice("warning: the headers differ, and the patch leaves them out: apply keeps old's")
    if applied.outside != new.outside:
        notice("warning: the files differ outside the range too, and apply keeps old's bytes there")
    address = new.load_address
    if (
        address is not None
        and (new.records or framing.prg or framing.span)
        and applied.load_address != address
    ):
        notice(f"warning: the patch does not hold new's address: give apply --new-load-address {address:#x}")
        applied = applied.moved_to(address)
    if new.entry not in (None, applied.entry):
        notice(f"warning: the patch does not hold new's start address, {new.entry:#x}")
