"""Budget files: the bytes and cycles that each decoder has been recorded at, and may not exceed."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

from retrodelta.harness import documents
from retrodelta.harness.execution.fault import Fault
from retrodelta.harness.runner import fuzz
from retrodelta.harness.subjects.result import Result


@dataclass
class Budget:
    bytes: int
    cycles: dict[str, int] = field(default_factory=dict)  # by case
    assembler: str | None = None  # another may make other bytes of the same source


def load_budgets(path: Path) -> dict[str, Budget]:
    budgets = {}
    for decoder, value in documents.load(path).versioned_fields("decoders").fields().items():
        fields = value.fields(("bytes", "cycles", "assembler"), required=("bytes",))
        cases = fields["cycles"].fields() if "cycles" in fields else {}
        budgets[decoder] = Budget(
            fields["bytes"].number(), {case: cycles.number() for case, cycles in cases.items()}
        )
        budgets[decoder].assembler = fields["assembler"].text() if "assembler" in fields else None
    return budgets


def record(path: Path, budgets: dict[str, Budget], results: list[Result]) -> None:
    """Decoders and cases that did not run keep their figures."""
    _enter(budgets, results)
    documents.save(path, {"decoders": {decoder: _as_fields(budget) for decoder, budget in budgets.items()}})


def _enter(budgets: dict[str, Budget], results: list[Result]) -> None:
    for result in filter(_counts, results):
        budget = budgets.setdefault(result.decoder, Budget(0))
        budget.bytes, budget.cycles[result.case] = result.decoder_bytes or 0, result.cycles or 0
        budget.assembler = result.assembler


def _as_fields(budget: Budget) -> dict[str, object]:
    named = {"assembler": budget.assembler} if budget.assembler else {}
    return {**named, "bytes": budget.bytes, "cycles": budget.cycles}


def with_new_variants(
    path: Path, budgets: dict[str, Budget], results: list[Result], notify: Callable[[str], None]
) -> dict[str, Budget]:
    """A release may bring new variants of the decoders that ship, which must not fail an earlier file."""
    known = {decoder.rpartition("/")[0] for decoder in budgets}
    new = [it for it in results if it.decoder not in budgets and it.decoder.rpartition("/")[0] in known]
    for decoder in dict.fromkeys(result.decoder for result in new):
        notify(f"{path}: it has no budget for {decoder}; --update-budget records one")
    completed = dict(budgets)
    _enter(completed, new)
    return completed


def enforce(
    path: Path,
    budgets: dict[str, Budget],
    results: list[Result],
    notify: Callable[[str], None],
    option: str = "--update-budget",
) -> list[Result]:
    """A case with no figure passes, with a notice: a later release may bring new conformance cases."""
    counted = [result for result in results if _counts(result) and result.decoder in budgets]
    if new := sum(result.case not in budgets[result.decoder].cycles for result in counted):
        notify(f"{path}: it has no cycles for {new} of these cases; {option} records them")
    mismatches = {result.decoder: _mismatch(budgets[result.decoder], result) for result in counted}
    for decoder, mismatch in mismatches.items():
        if mismatch:
            notify(f"{path}: the budget of {decoder} {mismatch}")
    judged = []
    for result in results:
        excess = _excess(budgets.get(result.decoder), result, option) if _counts(result) else None
        if excess and mismatches.get(result.decoder):
            excess += f", and {mismatches[result.decoder]}"
        fault = Fault("over-budget", excess, file=str(path)) if excess else None
        judged.append(replace(result, status="fail", fault=fault) if fault else result)
    return judged


def _mismatch(budget: Budget, result: Result) -> str | None:
    if budget.assembler and result.assembler and budget.assembler != result.assembler:
        return f"was recorded with {budget.assembler}, while this run used {result.assembler}"
    return None


def _counts(result: Result) -> bool:
    return result.status == "pass" and not fuzz.is_random(result.case)


def _excess(budget: Budget | None, result: Result, option: str) -> str | None:
    if budget is None:
        return f"no budget is recorded for {result.decoder}; {option} records one"
    if (result.decoder_bytes or 0) > budget.bytes:
        return f"it is {result.decoder_bytes} bytes; its budget is {budget.bytes}"
    if result.case in budget.cycles and (result.cycles or 0) > budget.cycles[result.case]:
        return f"it took {result.cycles} cycles; its budget is {budget.cycles[result.case]}"
    return None
