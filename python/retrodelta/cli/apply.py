"""`retrodelta apply`."""

from dataclasses import replace

import click

from retrodelta import images
from retrodelta.cli import folders, options
from retrodelta.cli.console import notice
from retrodelta.cli.inputs import Patch, blaming, check_standard_input, load_patch, naming_swaps
from retrodelta.cli.patching import Applied, apply_to_file, placed
from retrodelta.errors import UsageError
from retrodelta.files import input_name, is_folder, output_name, write_file
from retrodelta.formats.options import ApplyOptions
from retrodelta.images import Framing, Image, archives
from retrodelta.images.image import FILL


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
    help="Only warn of padding after the patch, or of haxdiff '-' lines that differ.",
)
@click.option("--replace", "may_replace", is_flag=True, help="NEW may be a folder that exists, such as OLD.")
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
    may_replace: bool,
    max_size: int,
    new_load_address: int | None,
    framing: Framing,
) -> None:
    """Make NEW from OLD and PATCH. NEW is written whole or not at all, and keeps a skipped header.

    OLD may be a folder, or a ZIP that holds one ROM. A file name of - is standard input or output.
    """
    check_standard_input(old_path, patch_path)
    limits = ApplyOptions(max_size, force)
    with naming_swaps(old_path, patch_path, "OLD PATCH"):
        if is_folder(old_path):
            if framing != Framing() or new_load_address is not None:
                raise click.UsageError(options.FOLDERS_ARE_PLAIN)
            folders.apply(old_path, patch_path, output, may_replace, limits)
            return
        patch = load_patch(patch_path, format_name)
        applied = apply_to_file(old_path, patch, framing, limits)
    if output is None:
        notice(
            f"verified in memory, and not written without -o: the {patch.format.name} patch "
            f"makes {len(applied.new.data)} bytes from {input_name(old_path)}"
        )
        return
    if applied.old.member and output.lower().endswith(archives.SUFFIX) and not patch.format.checks_old:
        raise UsageError(
            f"{patch.name}: it cannot tell whether it is for {old_path} or for the file inside; "
            "give --raw for the first, or an output that is no ZIP for the second"
        )
    new = _addressed(applied, patch, output, new_load_address, limits)
    with blaming(output_name(output)):
        contents = images.pack(new, output, applied.framing)
    if new.gap_bytes and (framing.prg or not images.states_address(new, output, framing)):
        notice(f"{output_name(output)}: filled {new.gap_bytes} bytes between segments with {FILL:#04x}")
    elif new.gap_bytes and not patch.note:
        notice(f"{output_name(output)}: old's gaps stay where they hold {FILL:#04x}; --fill writes them")
    write_file(output, contents)


def _addressed(
    applied: Applied, patch: Patch, output: str, address: int | None, limits: ApplyOptions
) -> Image:
    old, data, new, framing = applied
    if address is not None:
        return new.moved_to(address)
    if patch.note or not images.states_address(new, output, framing):
        return new
    new = placed(new, patch.format.explain(patch.data, old.data, replace(limits, lists_steps=False)))
    if new.load_address is None and data:
        notice(f"warning: {output}: no load address is known, so it is 0; --new-load-address sets it")
    elif old.load_address is None and data:
        notice(
            f"warning: {output}: the load address, {new.load_address:#x}, is the patch's, "
            "and may have been inferred; --new-load-address sets it"
        )
    return new
