"""A verification as JSON. Programs rely on these fields: add to them, never change them."""

import json
from dataclasses import asdict
from typing import Any

from retrodelta.harness.execution.activity import Row
from retrodelta.harness.execution.fault import Fault, Instruction
from retrodelta.harness.subjects.result import Result
from retrodelta.report import profile

_FIELDS = (
    *("case", "format", "cpu", "variant", "status", "patch_bytes", "decoder_bytes", "cycles"),
    *("output_bytes", "ram_bytes", "stack_bytes", "work_bytes", "in_place", "note"),
)


def render(results: list[Result], profiles: dict[str, list[Row]], saved_cases: list[str]) -> str:
    document: dict[str, Any] = {"results": list(map(result_fields, results))}
    if profiles:
        document["profiles"] = [_profile(decoder, rows) for decoder, rows in profiles.items()]
    if saved_cases:
        document["saved_cases"] = saved_cases
    return json.dumps(document, indent=1)


def result_fields(result: Result) -> dict[str, Any]:
    return {name: getattr(result, name) for name in _FIELDS} | {
        "fault": result.fault and _fault(result.fault)
    }


def _fault(fault: Fault) -> dict[str, Any]:
    return vars(fault) | {
        "history": list(map(_instruction, fault.history)),
        "loop": list(map(_instruction, fault.loop)),
    }


def _instruction(row: Instruction | Row) -> dict[str, Any]:
    line = row.line
    return {
        "address": row.address,
        "text": row.text,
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
