"""A verification as JSON. Programs rely on these fields: add to them, never change them."""

import json
from dataclasses import asdict
from typing import Any

from retrodelta.harness.execution.activity import Row
from retrodelta.harness.execution.fault import Fault, Instruction
from retrodelta.harness.runner.mutation import Mutation
from retrodelta.harness.subjects.result import Identity, Result
from retrodelta.report import profile
from retrodelta_emulators.banks import bank_and_address

_FIELDS = (
    *("case", "format", "cpu", "variant", "status", "patch_bytes", "decoder_bytes", "cycles"),
    *("output_bytes", "ram_bytes", "stack_bytes", "work_bytes", "in_place", "note", "margin", "seconds"),
    *("assembler", "erases", "power_cuts"),
)


def render(
    results: list[Result],
    profiles: dict[Identity, list[Row]],
    saved_cases: list[str],
    mutations: list[Mutation],
) -> str:
    document: dict[str, Any] = {"results": list(map(result_fields, results))}
    if profiles:
        document["profiles"] = [_profile(str(decoder), rows) for decoder, rows in profiles.items()]
    if mutations:
        document["mutations"] = list(map(_mutation, mutations))
    if saved_cases:
        document["saved_cases"] = saved_cases
    return json.dumps(document, indent=1)


def result_fields(result: Result) -> dict[str, Any]:
    return {name: getattr(result, name) for name in _FIELDS} | {
        "fault": result.fault and _fault(result.fault)
    }


def _fault(fault: Fault) -> dict[str, Any]:
    return (
        vars(fault)
        | _in_bank(fault.address)
        | _in_bank(fault.pc, "pc", "pc_bank")
        | {
            "history": [
                _instruction(entry) | {"loop_length": entry.loop_length, "repeats": entry.repeats}
                for entry in fault.history
            ],
            "loop": list(map(_instruction, fault.loop)),
            "blame": [
                {
                    "name": name,
                    "set_by": set_by and _instruction(set_by),
                    "stepped_by": stepper and _instruction(stepper),
                }
                for name, set_by, stepper in fault.blame
            ],
            "computed_by": [_instruction(entry) | {"result": entry.result} for entry in fault.computed_by],
            "patch_instructions": list(fault.patch_instructions),
        }
    )


def _mutation(mutation: Mutation) -> dict[str, Any]:
    findings = [
        finding._asdict()
        | _in_bank(finding.address)
        | {"file": finding.line and finding.line.file, "line": finding.line and finding.line.number}
        for finding in mutation.findings
    ]
    counts = {"mutants": mutation.mutants, "caught": mutation.caught}
    return {
        "decoder": str(mutation.identity),
        **counts,
        "findings": findings,
        "complaints": mutation.complaints,
    }


def _in_bank(located: int | None, address_key: str = "address", bank_key: str = "bank") -> dict[str, Any]:
    bank, address = (None, None) if located is None else bank_and_address(located)
    return {address_key: address} if bank is None else {address_key: address, bank_key: bank}


def _instruction(row: Instruction | Row) -> dict[str, Any]:
    line = row.line
    return {
        **_in_bank(row.address),
        "text": row.text,
        "label": row.label or None,
        "file": line and line.file,
        "line": line and line.number,
    }


def _profile(decoder: str, rows: list[Row]) -> dict[str, Any]:
    return {
        "decoder": decoder,
        "coverage": asdict(profile.coverage(rows)),
        "labels": profile.cycles_by_label(rows),
        "instructions": [
            _instruction(row) | {"runs": row.runs, "cycles": row.cycles, "taken": row.taken} for row in rows
        ],
    }
