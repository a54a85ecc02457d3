"""Chooses the assembler for a source, and runs it."""

import re
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from retrodelta.errors import Error, MissingToolError
from retrodelta.files import read_file
from retrodelta.text import decode_text
from retrodelta.toolchain import blocks, cache
from retrodelta.toolchain.adapters import ASSEMBLERS, assemblers_for
from retrodelta.toolchain.job import MAIN, Job
from retrodelta.toolchain.program import AssemblyError, Program
from retrodelta.toolchain.source import Line, Source
from retrodelta_emulators.cpus import Cpu, variants_of

# Assemblers that have no adapter, by what gives their sources away.
_OTHERS = {
    "Kick Assembler": r"^\s*(\.(const|var|label|namespace|pc)\b|//|#import\b|BasicUpstart)|^\s*!\w*:",
    "MADS": r"^\S*\s+(mwa|mva|inw|dew|icl|dta|adw|sbw|opt|sne|seq|scc|scs)\b",
    "z88dk": r"^\s*(SECTION\s+(code|data|bss)_|PUBLIC|EXTERN|DEFC)\b",
}


@dataclass(frozen=True)
class Order:
    """What to assemble, with whichever assembler."""

    path: Path
    cpu: Cpu
    origin: int  # for a source that sets none
    flags: Sequence[str] = ()
    edit: Callable[[Source], Source] = lambda source: source


class Assembled(NamedTuple):
    program: Program
    sets_origin: bool


def assemble(order: Order, assembler: str | None = None) -> Assembled:
    """Without `assembler`, the CPU's usual one; if that fails, any other that the source may be for."""
    adapters = assemblers_for(order.cpu)
    if assembler:
        if not adapters[assembler].find():
            raise MissingToolError(
                f"found no {assembler} for the {order.cpu.name}: {adapters[assembler].ADVICE}"
            )
        return _assemble_with(assembler, order)
    # Of assemblers that read the same syntax, the first that is installed serves.
    by_syntax = {
        adapter.DIALECT.signs: name for name, adapter in reversed(adapters.items()) if adapter.find()
    }
    installed = [name for name in adapters if name in by_syntax.values()]
    usual_signs = next(iter(adapters.values())).DIALECT.signs
    usual, errors = by_syntax.get(usual_signs), {}
    if usual:
        try:
            return _assemble_with(usual, order)
        except AssemblyError as error:
            errors[usual] = error
        if variants := _variants_taking(usual, order):
            raise _amended(errors[usual], f"it assembles with --cpu {' or '.join(variants)}")
    scores = _scores(order.path, {name: adapter.DIALECT.signs for name, adapter in adapters.items()})
    for name in sorted(set(installed) - {usual}, key=lambda name: (-scores[name], installed.index(name))):
        try:
            program, sets_origin = _assemble_with(name, order, is_guess=True)
        except AssemblyError as error:
            errors[name] = error
            continue
        reason = f"since {usual} does not take it" if usual else "which takes it"
        notice = f"{order.path}: assembled with {name}, {reason}; --assembler chooses one"
        return Assembled(replace(program, notices=(notice, *program.notices)), sets_origin)
    raise _likeliest(order, errors, scores, usual)


def _likeliest(
    order: Order, errors: dict[str, AssemblyError], scores: dict[str, int], usual: str | None
) -> Error:
    adapters = assemblers_for(order.cpu)
    tried = max(errors, key=lambda name: (scores[name], name == usual), default=None)
    if tried is None or (usual is None and not scores[tried]):
        first = next(iter(adapters.values())).DIALECT.signs
        advice = "; or ".join(
            adapter.ADVICE for adapter in reversed(adapters.values()) if adapter.DIALECT.signs == first
        )
        return MissingToolError(
            f"found no assembler for the {order.cpu.name} that takes {order.path}: {advice}"
        )
    others = _scores(order.path, _OTHERS)
    suggested = max(scores | others, key=lambda name: (scores | others)[name])
    if (scores | others)[suggested] <= scores[tried]:
        if variants := _variants_taking(tried, order):
            return _amended(errors[tried], f"{tried} assembles it with --cpu {' or '.join(variants)}")
        return _amended(errors[tried], f"so says {tried}, and --assembler chooses another")
    if suggested in others:
        advice = f"it looks like a source for {suggested}, so give a description its 'build' command"
    else:
        advice = f"it looks like a source for {suggested}, which is missing: {adapters[suggested].ADVICE}"
    return _amended(errors[tried], f"so says {tried}, but {advice}")


def _amended(error: AssemblyError, advice: str) -> AssemblyError:
    return AssemblyError(f"{error.cause.rstrip('.')}; {advice}", error.file, error.line)


def _scores(path: Path, signs: Mapping[str, str]) -> dict[str, int]:
    """How many lines suggest each."""
    code = "\n".join(Line(0, text).code for text in decode_text(read_file(path)).split("\n"))
    return {name: len(re.findall(pattern, code, re.I | re.M)) for name, pattern in signs.items()}


def _variants_taking(assembler: str, order: Order) -> list[str]:
    takers = []
    for variant in variants_of(order.cpu):
        with suppress(AssemblyError):
            _assemble_with(assembler, replace(order, cpu=variant), is_guess=True)
            takers.append(variant.name)
    return takers


def _assemble_with(name: str, order: Order, is_guess: bool = False) -> Assembled:
    adapter = ASSEMBLERS[name]
    programs = adapter.find() or []
    source = order.edit(Source.read(order.path, adapter.DIALECT, order.flags))
    key = cache.key(programs, name, source, order.cpu.name, order.origin)
    if order.flags or (program := cache.load(key)) is None:
        with tempfile.TemporaryDirectory(prefix="retrodelta-") as scratch:
            job = Job(source, order.cpu, order.origin, order.flags, Path(scratch).resolve())
            program = replace(blocks.with_variables(adapter.assemble(programs, job)), assembler=name)
        if not program.segments:
            raise job.error("the source holds no code")
        # Only then is the key sure to hold all that went into it.
        if job.files_read == {MAIN} and not order.flags:
            cache.store(key, program)
    if strays := _stray_labels(source, program):
        if is_guess:
            cause = f"{strays[0].code.strip()!r} is no instruction, and no line uses it as a label"
            raise AssemblyError(cause, str(strays[0].file), strays[0].number)
        noticed = source.with_notice("took an indented word for a label, so it is no instruction", strays)
        program = replace(program, notices=program.notices + noticed.notices[len(source.notices) :])
    return Assembled(program, bool(blocks.code_origins(source)) or program.origin != order.origin)


def _stray_labels(source: Source, program: Program) -> list[Line]:
    """The lines on which a misspelt instruction may have become a label."""
    lone = [line for line in source.lines if line.number and re.fullmatch(r"\s+\w+\s*", line.code)]
    labels = {name.rpartition(".")[2].lower() for name in program.symbols}
    suspects = [line for line in lone if line.code.strip().lower() in labels]
    others = (line.code.lower() for line in source.lines if line not in suspects)
    used = {word for code in others for word in re.findall(r"\w+", code)} if suspects else set()
    return [line for line in suspects if line.code.strip().lower() not in used]
