"""What mutation found, in words."""

from collections.abc import Sequence

from retrodelta.harness.runner.mutation import Mutation
from retrodelta.report.results import Table
from retrodelta_emulators import CPUS

_WORDING = {
    "survives": "no case notices {}",
    "slower": "only slower with {}",
    "unread": "no case reads {}",
}


def lines(mutation: Mutation) -> list[str]:
    """The findings that have no explanation, and any complaints."""
    cpu = CPUS[mutation.identity.cpu]
    found = [
        f"{finding.line or cpu.hex(finding.address)}: {_WORDING[finding.kind].format(finding.detail)}"
        for finding in mutation.findings
        if not finding.explained_as
    ]
    return [*found, *mutation.complaints]


def table(mutations: Sequence[Mutation]) -> Table:
    headings = (
        "decoder",
        "mutants",
        "caught",
        "only slower",
        "equivalent",
        "uncaught",
        "share",
        "unread data",
    )
    rows: list[tuple[object, ...]] = []
    for mutation in mutations:
        counts = mutation.mutants, mutation.caught, mutation.slower, mutation.equivalent, mutation.uncaught
        share = mutation.caught / max(1, mutation.caught + mutation.uncaught)
        rows.append((str(mutation.identity), *counts, f"{share:.1%}", mutation.count("unread")))
    caption = "The share caught leaves out the mutants that are only slower, or explained as equivalent."
    return Table(headings, rows, ("share",), caption)
