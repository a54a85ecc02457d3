"""`retrodelta info`."""

from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path, PurePath

import click

from retrodelta.cli import folders, options
from retrodelta.cli.inputs import Patch, blaming, check_standard_input, naming_swaps, patch_in
from retrodelta.cli.patching import apply_to_file, placed
from retrodelta.errors import MissingToolError, UsageError
from retrodelta.files import read_file, write_file
from retrodelta.formats.options import ApplyOptions
from retrodelta.images import Framing, Image
from retrodelta.report import patch_info
from retrodelta.report.anatomy import Anatomy


@click.command("info")
@click.argument("patch_path", metavar="PATCH")
@click.argument("old_path", metavar="[OLD]", required=False)
@options.format_option("[default: by PATCH's magic number, else its suffix]")
@click.option("--ops", is_flag=True, help="List the instructions too.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@click.option("--csv", "as_csv", is_flag=True, help="Print the original 8BitDiff tool's statistics.")
@click.option("--plot", metavar="FILE", help="Draw where new's bytes come from, as .png or .svg.")
@options.max_size_option
@options.framing_options
def command(
    patch_path: str,
    old_path: str | None,
    format_name: str | None,
    ops: bool,
    as_json: bool,
    as_csv: bool,
    plot: str | None,
    max_size: int,
    framing: Framing,
) -> None:
    """Explain PATCH: sizes, checks, addresses, the least in-place gap, and where its bytes go.

    With OLD, the patch is also applied in memory, which checks it and tells more.
    """
    if as_json and as_csv:
        raise click.UsageError("give --json or --csv, not both")
    picture_kind = None if plot is None else _picture_kind(plot)
    check_standard_input(patch_path, old_path)
    with naming_swaps(old_path, patch_path, "PATCH OLD"):
        piped = None if Path(patch_path).is_file() else read_file(patch_path)
        if folders.is_folder_patch(patch_path, piped):
            if ops or as_csv or plot:
                raise UsageError(f"{patch_path}: a patch between folders has no --ops, --csv or --plot")
            folders.info(patch_path, old_path, as_json, ApplyOptions(max_size), piped)
            return
        patch = patch_in(read_file(patch_path) if piped is None else piped, patch_path, format_name)
        anatomy = dissect(patch, old_path, framing, ApplyOptions(max_size))
    if (ops or as_csv or plot) and not anatomy.steps_known:
        raise UsageError(f"{patch.name}: give OLD too; the instructions of this patch depend on it")
    if plot and picture_kind:
        from retrodelta.report.patch_map import draw

        write_file(plot, draw(anatomy, PurePath(patch.name).name, picture_kind))
    if as_csv:
        print(patch_info.as_csv(anatomy), end="")
    else:
        print(patch_info.as_json(anatomy, ops) if as_json else patch_info.as_text(anatomy, ops))


def dissect(patch: Patch, old_path: str | None, framing: Framing, limits: ApplyOptions) -> Anatomy:
    applied = None if old_path is None else apply_to_file(old_path, patch, framing, limits)
    old, new = (applied.old.data, applied.data) if applied else (None, None)
    with blaming(patch.name):
        explanation = patch.format.explain(patch.data, old, limits)
        limits.check_size(explanation.new_size or 0)
    address = placed(applied.new if applied else Image(b""), explanation).load_address or 0
    if patch.note:
        segments = {"old_segments": len(patch.note.old), "new_segments": len(patch.note.new)}
        positions = {"gaps": "left out" if patch.note.is_packed else "filled"}
        explanation = replace(explanation, fields={**explanation.fields, **segments, **positions})
    return Anatomy(patch.format, patch.data, explanation, old, new, max(0, address))


def _picture_kind(path: str) -> str:
    kind = PurePath(path).suffix.lower().removeprefix(".")
    if kind not in ("png", "svg"):
        raise UsageError(f"{path}: --plot writes a .png or .svg file")
    if not find_spec("matplotlib"):
        raise MissingToolError("--plot needs matplotlib: pip install 'retrodelta[plot]'")
    return kind
