"""`retrodelta apply`."""

import click

from retrodelta import images
from retrodelta.cli import options
from retrodelta.cli.console import notice
from retrodelta.cli.inputs import blaming, check_standard_input, load_image, load_patch
from retrodelta.cli.patching import apply_patch, framed_like
from retrodelta.files import input_name, output_name, write_file
from retrodelta.formats.options import ApplyOptions
from retrodelta.images import Framing


@click.command("apply")
@click.argument("old_path", metavar="OLD")
@click.argument("patch_path", metavar="PATCH")
@click.option(
    "-o", "--output", metavar="NEW", help="May be OLD. Without it, PATCH is only verified in memory."
)
@options.format_option("[default: by PATCH's magic number, else its suffix]")
@click.option(
    "--force",
    is_flag=True,
    help="Only warn of haxdiff '-' lines that differ, or bytes after an 8BitDiff end.",
)
@options.max_size_option
@click.option(
    "--new-load-address",
    type=options.ADDRESS,
    help="For a HEX, S-record or --prg output.  [default: as OLD and PATCH say]",
)
@options.framing_options
def command(
    old_path: str,
    patch_path: str,
    output: str | None,
    format_name: str | None,
    force: bool,
    max_size: int,
    new_load_address: int | None,
    framing: Framing,
) -> None:
    """Make NEW from OLD and PATCH. NEW is written whole or not at all, and keeps a skipped header.

    A file name of - is standard input or output.
    """
    check_standard_input(old_path, patch_path)
    old, patch = load_image(old_path, framing), load_patch(patch_path, format_name)
    limits = ApplyOptions(max_size, force)
    data = apply_patch(old, old_path, patch, limits)
    if output is None:
        notice(
            f"verified in memory, and not written without -o: the {patch.format.name} patch "
            f"makes {len(data)} bytes from {input_name(old_path)}"
        )
        return
    new = framed_like(old, data, None)
    if new_load_address is not None:
        new = new.moved_to(new_load_address)
    elif images.states_address(output, framing):
        new = framed_like(old, data, patch.format.explain(patch.data, old.data, limits))
        if new.load_address is None and data:
            notice(f"warning: {output}: no load address is known, so it is 0; --new-load-address sets it")
        elif old.load_address is None and data:
            notice(
                f"warning: {output}: the load address, {new.load_address:#x}, is the patch's, "
                "and may have been inferred; --new-load-address sets it"
            )
    with blaming(output_name(output)):
        contents = images.pack(new, output, framing)
    write_file(output, contents)
