"""Where a case's buffers lie: apart, or with the output over the input."""

from retrodelta.harness.execution import memory_map
from retrodelta.harness.execution.fault import Unsuited
from retrodelta.harness.execution.memory_map import CODE, Block, Request
from retrodelta.harness.subjects.decoder.binding import Binding, end_of_banks
from retrodelta.harness.suites.case import Case
from retrodelta_emulators.banks import BANKED


def addresses(binding: Binding, case: Case) -> dict[str, int]:
    """Of each buffer, and of the stack. Raises `Unsuited`."""
    description, cpu = binding.description, binding.cpu
    sizes = {
        "patch": len(case.patch),
        "old": len(case.old),
        "new": case.output_size,
        "work": description.work or 0,
    }
    is_absent = {
        "patch": case.streamed,
        "old": not description.takes_old,
        "new": description.devices.output,
        "work": not description.work,
    }
    sizes = {name: size for name, size in sizes.items() if not is_absent[name]}
    offsets = overlay(binding, case)
    align = {name: description.rule_for(name).align for name in sizes}
    if offsets:  # one block, asked for as new
        align["new"] = max(align[name] for name in offsets)
        sizes["new"] = max(offset + sizes.pop(name) for name, offset in offsets.items())
    banked_code = (
        Block(CODE, start, len(data)) for start, data in binding.program.segments if start >= BANKED
    )
    fixed, at = [*binding.fixed_blocks, *banked_code], {}
    for name, address in binding.fixed_buffers.items():
        if name in sizes:
            at[name] = address - offsets.get(name, 0)
            block = Block(name, at[name], sizes.pop(name))
            if address >= BANKED and block.end > end_of_banks(description, address):
                raise Unsuited(f"{name}, at {cpu.hex(address)}, would run past the last bank")
            memory_map.check_clear(cpu, fixed, block, binding.stack_size)
            fixed.append(block)
    requests = [
        Request(name, size, getattr(case.placement, name, None), align[name]) for name, size in sizes.items()
    ]
    at |= memory_map.place(cpu, [*fixed, *binding.device_blocks], requests, binding.stack_size)
    return at | {name: at["new"] + offset for name, offset in offsets.items()}


def overlay(binding: Binding, case: Case) -> dict[str, int]:
    """In place: the offsets of the output and the input in the block that they share. Raises `Unsuited`."""
    description = binding.description
    if case.gap is None or description.devices.output or (case.streamed and not description.takes_old):
        return {}
    if description.takes_old:
        offsets = {"new": 0, "old": case.gap}
    elif len(case.patch) > len(case.new) + case.gap:
        raise Unsuited(
            f"in place, its packed data needs a margin of {len(case.patch) - len(case.new)} or more"
        )
    elif description.backward:
        offsets = {"new": case.gap, "patch": 0}
    else:
        offsets = {"new": 0, "patch": len(case.new) + case.gap - len(case.patch)}
    for name, offset in offsets.items():
        rule = description.rule_for(name)
        if offset % rule.align or (name != "new" and rule.is_fixed):
            raise Unsuited(f"in place, {name} cannot lie as the description asks")
    return offsets
