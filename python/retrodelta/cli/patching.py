"""Making and applying a patch for a user: progress, notices, and errors that name the file at fault."""

from contextlib import suppress
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

from retrodelta.cli.console import notice, progress
from retrodelta.cli.hints import cause_of_wrong_old
from retrodelta.cli.inputs import Patch, blaming, flattened, image_in, parses
from retrodelta.errors import AlreadyPatchedError, Error, PatchError, UsageError, WrongOldError
from retrodelta.files import input_name, is_same_file, read_file
from retrodelta.formats import BRIEFLY, Format, Made
from retrodelta.formats.explanation import Explanation
from retrodelta.formats.options import ApplyOptions, EncodeOptions
from retrodelta.images import Framing, Image, archives, gaps, records

_MOST_GAP_BYTES = 1 << 18  # that are worth filling, so that a device can take the patch


class Applied(NamedTuple):
    old: Image  # as the patch has taken it
    data: bytes  # as the patch has given it
    new: Image
    framing: Framing


def check_output(output: str | None, *inputs: str) -> None:
    for path in inputs:
        if output and is_same_file(output, path):
            raise UsageError(f"{output}: the patch would replace {path}, which it is made from")


def make_patch(
    old: Image, new: Image, paths: tuple[str, str], chosen: Format, options: EncodeOptions
) -> Made:
    """A patch that a device can take comes with a brief explanation."""
    chosen.check_options(options)
    if options.sector_size:  # gaps in flash are blank
        old, new = flattened(old, paths[0]), flattened(new, paths[1])
    with blaming(" to ".join(map(input_name, paths))), progress(f"Encoding {chosen.name}") as update:
        options = replace(
            options, load_address=old.load_address, new_load_address=new.load_address, progress=update
        )
        if not old.layout and not new.layout:
            explaining = BRIEFLY if chosen.on_device else None
            return chosen.make(old.data, new.data, replace(options, notify=notice), explaining)
        if made := _flat_patch(old, new, chosen, options):
            return made
        if options.in_place is not None:
            raise Error("a patch in place needs to know what the gaps hold; --fill says so")
        patch = chosen.diff(old.data, new.data, replace(options, load_address=None, new_load_address=None))
    notice(
        "the files have gaps, so only retrodelta can apply this patch; --fill or --range makes a plain one"
    )
    return Made(gaps.with_note(patch, chosen.name, old, new, is_packed=True))


def _flat_patch(old: Image, new: Image, chosen: Format, options: EncodeOptions) -> Made | None:
    """One that any decoder of the format takes, unless it would take data from a gap."""
    if max(old.gap_bytes, new.gap_bytes) > _MOST_GAP_BYTES:
        return None
    before, after = old.flat().data, new.flat().data
    try:
        patch, explanation = chosen.make(before, after, options, ApplyOptions())
    except Error:  # too large for the format
        return None
    assert explanation is not None
    if gaps.takes_from_gaps(explanation.steps, old, new):
        return None
    if gaps.output_of(old, after, None).segments == new.segments:
        return Made(patch, explanation if chosen.on_device else None)
    if not chosen.on_device:
        return None
    return Made(gaps.with_note(patch, chosen.name, old, new, is_packed=False), explanation)


def apply_to_file(old_path: str, patch: Patch, framing: Framing, options: ApplyOptions) -> Applied:
    contents = read_file(old_path)
    try:
        return _applied(image_in(contents, old_path, framing), old_path, patch, framing, options)
    except Error:
        # The patch may have been made from the plain bytes of a ZIP, or of records under an unusual name.
        plain = replace(framing, raw=True)
        if framing.raw or not patch.format.checks_old or not _was_unpacked(contents, old_path):
            raise
        with suppress(Error):
            applied = _applied(image_in(contents, old_path, plain), old_path, patch, plain, options)
            notice(f"{input_name(old_path)}: the patch is for its plain bytes, so it is taken as with --raw")
            return applied
        raise


def _was_unpacked(contents: bytes, path: str) -> bool:
    is_named_as_records = PurePath(path).suffix.lower() in records.SUFFIXES
    return archives.is_archive(contents, path) or (
        records.begins_with_one(contents) and not is_named_as_records
    )


def _applied(image: Image, old_path: str, patch: Patch, framing: Framing, options: ApplyOptions) -> Applied:
    def warn(message: str) -> None:
        notice(f"warning: {patch.name}: {message.removeprefix('warning: ')}")

    with blaming(input_name(old_path)):
        old = gaps.input_for(image, patch.note)
    try:
        data = patch.format.apply(old.data, patch.data, replace(options, notify=warn))
        return Applied(old, data, gaps.output_of(image, data, patch.note), framing)
    except WrongOldError as error:
        where = "" if error.line is None else f" (line {error.line} of {patch.name})"
        advice = "" if isinstance(error, AlreadyPatchedError) else cause_of_wrong_old(old, patch, options)
        raise Error(f"{input_name(old_path)}: {error.cause}{where}{advice}") from error
    except PatchError as error:
        # A sound patch can fail only through old, even where its format has no check of that.
        suspect = not patch.format.checks_old and parses(patch.format, patch.data, options)
        advice = f"; {input_name(old_path)} may be the wrong old file" if suspect else ""
        raise Error(f"{patch.name}: {error}{advice}") from error


def placed(new: Image, explanation: Explanation | None) -> Image:
    """New comes with old's addresses, which move as far as the patch says that the image does."""
    fields = explanation.fields if explanation else {}
    before = fields.get("load_address")
    after = fields.get("new_load_address", before)
    if not isinstance(before, int) or not isinstance(after, int):
        return new
    # The patch's own addresses may have been inferred, so a file's address outranks them.
    return new.moved_to(after if new.load_address is None else new.load_address + after - before)
