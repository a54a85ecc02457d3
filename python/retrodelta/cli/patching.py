"""Making and applying a patch for a user: progress, notices, and errors that name the file at fault."""

from dataclasses import replace

from retrodelta.cli.console import notice, progress
from retrodelta.cli.inputs import Patch, blaming, parses
from retrodelta.errors import AlreadyPatchedError, Error, PatchError, WrongOldError
from retrodelta.files import input_name
from retrodelta.formats import Format
from retrodelta.formats.explanation import Explanation
from retrodelta.formats.options import ApplyOptions, EncodeOptions
from retrodelta.images import PRG_HEADER_SIZE, Image

_USUAL_HEADERS = (
    (16, "a 16-byte iNES header", "--skip-header 16"),
    (512, "a 512-byte copier header", "--skip-header 512"),
    (PRG_HEADER_SIZE, "a 2-byte C64 load address", "--prg"),
)


def make_patch(
    old: Image, new: Image, paths: tuple[str, str], chosen: Format, options: EncodeOptions
) -> bytes:
    with blaming(" to ".join(map(input_name, paths))), progress(f"Encoding {chosen.name}") as update:
        options = replace(options, load_address=old.load_address, new_load_address=new.load_address)
        return chosen.diff(old.data, new.data, replace(options, notify=notice, progress=update))


def apply_patch(old: Image, old_path: str, patch: Patch, options: ApplyOptions) -> bytes:
    def warn(message: str) -> None:
        notice(f"warning: {patch.name}: {message.removeprefix('warning: ')}")

    try:
        return patch.format.apply(old.data, patch.data, replace(options, notify=warn))
    except WrongOldError as error:
        where = "" if error.line is None else f" (line {error.line} of {patch.name})"
        advice = "" if isinstance(error, AlreadyPatchedError) else _header_advice(old, patch, options)
        raise Error(f"{input_name(old_path)}: {error.cause}{where}{advice}") from error
    except PatchError as error:
        # A sound patch can fail only through old, even where its format has no check of that.
        suspect = not patch.format.checks_old and parses(patch.format, patch.data, options)
        advice = f"; {input_name(old_path)} may be the wrong old file" if suspect else ""
        raise Error(f"{patch.name}: {error}{advice}") from error


def _header_advice(old: Image, patch: Patch, options: ApplyOptions) -> str:
    whole = old.header + old.data
    trials = [(size, f"without {kind}", f"try {flag}") for size, kind, flag in _USUAL_HEADERS]
    for size, how, remedy in [(0, "with its header", "leave out --skip-header and --prg"), *trials]:
        if size == len(old.header) or size > len(whole):
            continue
        try:
            patch.format.apply(whole[size:], patch.data, ApplyOptions(options.max_size))
        except AlreadyPatchedError:
            return f"; {how} it is already patched"
        except PatchError:
            continue
        return f"; it would pass {how}: {remedy}"
    return ""


def framed_like(old: Image, data: bytes, explanation: Explanation | None) -> Image:
    """New with old's header and addresses, which move as far as the patch says that the image does."""
    fields = explanation.fields if explanation else {}
    before = fields.get("load_address")
    after = fields.get("new_load_address", before)
    if not isinstance(before, int) or not isinstance(after, int):
        return replace(old, data=data)
    # The patch's own addresses may have been inferred, so a file's address outranks them.
    return replace(old, data=data).moved_to(
        after if old.load_address is None else old.load_address + after - before
    )
