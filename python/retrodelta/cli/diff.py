"""`retrodelta diff`."""

from typing import Any

import click

from retrodelta import formats, images
from retrodelta.cli import options
from retrodelta.cli.console import notice
from retrodelta.cli.inputs import load_pair
from retrodelta.cli.patching import framed_like, make_patch
from retrodelta.files import output_name, write_file
from retrodelta.formats.explanation import Explanation
from retrodelta.formats.options import DEFAULT_TABLE_CAPACITY, EncodeOptions
from retrodelta.images import Framing, Image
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

    A file name of - is standard input or output. Addresses may be written 0x8000, $8000 or 32768.
    """
    chosen = formats.by_name(format_name) if format_name else formats.by_suffix(output or "")
    chosen = chosen or (formats.FORMAT_FOR_FLASH if tuning["sector_size"] else formats.DEFAULT_FORMAT)
    old, new = load_pair(old_path, new_path, framing, load_address, new_load_address)
    patch = make_patch(
        old, new, (old_path, new_path), chosen, EncodeOptions(**tuning, protect=protect or None)
    )
    explanation = chosen.explain(patch, old.data) if chosen.on_device else None
    summary = f"{chosen.name} patch of {len(patch)} bytes"
    if explanation and explanation.least_gap is not None:
        summary += f"; least in-place gap {explanation.least_gap}"
    if explanation and "sectors_rewritten" in explanation.fields:
        sectors = -(-len(new.data) // tuning["sector_size"])
        summary += f"; it rewrites {explanation.fields['sectors_rewritten']} of {counted(sectors, 'sector')}"
    if output is None:
        notice(f"verified in memory, and not written without -o: {summary}")
    else:
        write_file(output, patch)
        notice(f"{output_name(output)}: {summary}")
    _warn_of_what_is_left_out(old, new, new_path, framing, explanation)


def _warn_of_what_is_left_out(
    old: Image, new: Image, new_path: str, framing: Framing, explanation: Explanation | None
) -> None:
    """A patch holds the image alone, so `apply` takes the rest from old."""
    applied = framed_like(old, new.data, explanation)
    if framing.skip_header and old.header != new.header:
        notice("warning: the headers differ, and the patch leaves them out: apply keeps old's")
    address = new.load_address
    if address is not None and images.states_address(new_path, framing) and applied.load_address != address:
        notice(f"warning: the patch does not hold new's address: give apply --new-load-address {address:#x}")
        applied = applied.moved_to(address)
    if new.entry not in (None, applied.entry):
        notice(f"warning: the patch does not hold new's start address, {new.entry:#x}")
