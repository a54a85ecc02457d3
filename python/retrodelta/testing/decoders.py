"""`verify_decoder`."""

from pathlib import Path
from typing import Any

from retrodelta.harness.runner.check import Settings
from retrodelta.harness.runner.pairs import Pair
from retrodelta.harness.runner.verification import Plan, verify
from retrodelta.harness.subjects.description_file import describe_own
from retrodelta.report import faults, results, results_json
from retrodelta.testing import recording
from retrodelta.testing.machines import core_named, cpu_named, taking_the_machines
from retrodelta.testing.outcomes import Failure
from retrodelta_emulators import CPUS


def verify_decoder(
    path: str | Path,
    *,
    format: str | None = None,
    cpu: str | None = None,
    origin: int | None = None,
    entry: int | str | None = None,
    pair: tuple[bytes, bytes] | None = None,
    fuzz: int = 0,
    seed: int = 0,
    interrupts: bool = False,
    core: str | None = None,
) -> list[dict[str, Any]]:
    """Run a source, binary or description on its built-in cases, or on `pair`: old and new.

    Returns the results as `verify --json` gives them, or raises `Failure`.
    """
    format, cpu = format and str(format).lower(), cpu and cpu_named(cpu).name
    description = describe_own(path, format=format, cpu=cpu, origin=origin, entry=entry)
    pairs = [Pair("pair", bytes(pair[0]), bytes(pair[1]))] if pair else None
    settings = Settings(
        interrupts, core=core_named(CPUS[description.cpu], core), observe=recording.current.gathers_coverage
    )
    with taking_the_machines():
        outcome = verify([description], Plan(pairs, fuzz, seed, settings, jobs=1))
    for decoder in outcome.decoders:
        outcome.results = recording.current.add(decoder.identity, decoder.program, outcome.results)
    if outcome.passed:
        return list(map(results_json.result_fields, outcome.results))
    causes = faults.by_cause([*outcome.results, *(result for _, result in outcome.shrunk)])
    parts = results.summary(outcome.results), *map(faults.describe, causes), *results.notes(outcome.results)
    first = causes[0][0].fault if causes else None
    raise Failure("\n\n".join(parts), first.kind if first else None, first.line if first else None)
