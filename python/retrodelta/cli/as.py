"""`retrodelta as`: the original tools' arguments. Like them, it takes every file as plain bytes."""

from collections.abc import Callable
from typing import Any

import click

from retrodelta import formats
from retrodelta.cli import options
from retrodelta.cli.console import notice
from retrodelta.cli.info import dissect
from retrodelta.cli.inputs import check_standard_input, load_pair, load_patch
from retrodelta.cli.patching import apply_to_file, check_output, make_patch
from retrodelta.files import STANDARD_STREAM, write_file
from retrodelta.formats.options import ApplyOptions, EncodeOptions
from retrodelta.images import Framing
from retrodelta.report.anatomy import Anatomy
from retrodelta.report.patch_info import as_csv

_RAW = Framing(raw=True)


def _arguments(*names: str) -> options.Decorator:
    """Positional arguments; one in square brackets is optional."""

    def add(function: Callable[..., None]) -> Callable[..., None]:
        for name in reversed(names):
            function = click.argument(name.strip("[]"), required=not name.startswith("["))(function)
        return function

    return add


def _diff(format_name: str, old: str, new: str, output: str | None, **tuning: Any) -> None:
    chosen = formats.by_name(format_name)
    check_output(output, old, new)
    made = make_patch(*load_pair(old, new, _RAW), (old, new), chosen, EncodeOptions(**tuning))
    _deliver(output, made.patch)


def _apply(format_name: str, old: str, patch: str, output: str | None, force: bool = False) -> None:
    check_standard_input(old, patch)
    applied = apply_to_file(old, load_patch(patch, format_name), _RAW, ApplyOptions(force=force))
    _deliver(output, applied.data)


def _deliver(output: str | None, contents: bytes) -> None:
    if output is None:
        notice(f"verified in memory; no file is named for the {len(contents)} bytes")
    else:
        write_file(output, contents)


@click.group("as", subcommand_metavar="TOOL [ARGS]...")
def command() -> None:
    """Take the arguments of an original tool, so that scripts written for it keep working."""


@command.command("8bitdiff", context_settings={"ignore_unknown_options": True})
@click.argument("words", nargs=-1, metavar="-encode|-decode|-stats FILE...")
def _eightbitdiff(words: tuple[str, ...]) -> None:
    """-encode, -decode or -stats.

    \b
    -encode OLD NEW [P.8bd] [S.csv]
    -decode OLD NEW P.8bd
    -stats [OLD] P.8bd S.csv
    """
    match [word.lower() for word in words[:1]] + list(words[1:]):
        case ["-encode", old, new, *outputs] if len(outputs) <= 2:
            _encode_with_statistics(old, new, outputs)
        case ["-decode", old, new, patch]:
            _apply("8bitdiff", old, patch, new)
        case ["-stats", *olds, patch, table] if len(olds) <= 1:
            check_standard_input(*olds, patch)
            anatomy = dissect(load_patch(patch, "8bitdiff"), next(iter(olds), None), _RAW, ApplyOptions())
            write_file(table, as_csv(anatomy).encode())
        case _:
            raise click.UsageError(
                "give -encode OLD NEW [P.8bd] [S.csv], -decode OLD NEW P.8bd or -stats [OLD] P.8bd S.csv"
            )


def _encode_with_statistics(old_path: str, new_path: str, outputs: list[str]) -> None:
    """A .csv suffix marks the statistics, wherever it stands; else they come second."""
    for output in outputs:
        check_output(output, old_path, new_path)
    outputs.sort(key=lambda path: path.lower().endswith(".csv"))
    table = outputs.pop() if len(outputs) == 2 or "".join(outputs).lower().endswith(".csv") else None
    chosen = formats.by_name("8bitdiff")
    old, new = load_pair(old_path, new_path, _RAW)
    patch = make_patch(old, new, (old_path, new_path), chosen, EncodeOptions()).patch
    _deliver(next(iter(outputs), None), patch)
    if table is not None:
        anatomy = Anatomy(chosen, patch, chosen.explain(patch, old.data), old.data, new.data)
        write_file(table, as_csv(anatomy).encode())


@command.group("haxdiff")
def _haxdiff() -> None:
    """d OLD NEW, p OLD OUT or P OLD OUT."""


@_haxdiff.command("d")
@_arguments("old", "new")
def _haxdiff_diff(old: str, new: str) -> None:
    """Write a patch to standard output."""
    _diff("haxdiff", old, new, STANDARD_STREAM)


@_haxdiff.command("p")
@_arguments("old", "out")
def _haxdiff_patch(old: str, out: str) -> None:
    """Apply a patch from standard input."""
    _apply("haxdiff", old, STANDARD_STREAM, out)


@_haxdiff.command("P")
@_arguments("old", "out")
def _haxdiff_force(old: str, out: str) -> None:
    """The same, despite '-' lines that differ from OLD."""
    _apply("haxdiff", old, STANDARD_STREAM, out, force=True)


@command.group("patchy")
def _patchy() -> None:
    """diff [-b N] [-l N] OLD NEW [PATCH], or patch OLD PATCH [OUT]."""


@_patchy.command("diff")
@options.block_bits_option
@options.zstd_level_option
@_arguments("old", "new", "[patch]")
def _patchy_diff(old: str, new: str, patch: str | None, **tuning: Any) -> None:
    """Make a patch; without PATCH, only verify it in memory."""
    _diff("patchy", old, new, patch, **tuning)


@_patchy.command("patch")
@_arguments("old", "patch", "[out]")
def _patchy_patch(old: str, patch: str, out: str | None) -> None:
    """Apply a patch; without OUT, only verify it in memory."""
    _apply("patchy", old, patch, out)


@command.command("bsdiff")
@_arguments("old", "new", "patch")
def _bsdiff(old: str, new: str, patch: str) -> None:
    """OLD NEW PATCH: write PATCH."""
    _diff("bsdiff", old, new, patch)


@command.command("bspatch")
@_arguments("old", "new", "patch")
def _bspatch(old: str, new: str, patch: str) -> None:
    """OLD NEW PATCH: write NEW."""
    _apply("bsdiff", old, patch, new)
