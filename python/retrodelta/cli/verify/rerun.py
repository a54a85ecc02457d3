"""The command line that runs one failure alone."""

import re
import shlex
from pathlib import Path

from retrodelta.cli.verify.arguments import Arguments
from retrodelta.harness.subjects.description import Description
from retrodelta_emulators import CPUS


def command_for(arguments: Arguments, description: Description, case: str | Path) -> str:
    """`case` is a name, or the file that a case was saved in."""
    given: dict[str, object] = {"--format": description.format, "--cpu": description.cpu}
    if description.foreign:
        del given["--format"]
    if not arguments.has_own_decoder:
        given["--variant"] = description.variant
    elif arguments.description:
        given |= {"--decoder": next(iter(arguments.decoders), None), "--description": arguments.description}
    else:
        given["--decoder"] = description.path
    given |= {"--assembler": arguments.assembler, "--symbols": arguments.symbols}
    given |= {"--origin": arguments.origin, "--entry": arguments.entry}
    given["--core"] = arguments.core if arguments.core in CPUS[description.cpu].cores else None
    given |= {"--interrupts": arguments.interrupts, "--max-cycles": arguments.max_cycles}
    if arguments.power_cuts is not None:
        given |= {"--power-cuts": arguments.power_cuts, "--seed": arguments.seed or None}
    if isinstance(case, Path):
        return _line([], given | {"--cases": case})
    given |= {
        "--patch": arguments.patch,
        "--cases": arguments.cases,
        "--level": None if arguments.level == "default" else arguments.level,
        "--in-place": arguments.in_place,
        "--sector-size": arguments.sector_size,
        "--load-address": arguments.load_address,
        "--new-load-address": arguments.new_load_address,
        "--raw": arguments.framing.raw,
        "--skip-header": arguments.framing.skip_header or None,
        "--prg": arguments.framing.prg,
        "--fill": arguments.framing.fill,
        "--range": (span := arguments.framing.span) and f"{span.start:#x}-{span.stop - 1:#x}",
        "--case": case,
    }
    return _line([f"./{file}" if re.match("-.", file) else file for file in arguments.files], given)


def _line(files: list[str], options: dict[str, object]) -> str:
    words = ["retrodelta", "verify", *files]
    for option, value in options.items():
        if value is True:
            words.append(option)
        elif value is not None and value is not False:
            words += option, f"{value:#x}" if option.endswith(("origin", "address")) else str(value)
    return shlex.join(words)
