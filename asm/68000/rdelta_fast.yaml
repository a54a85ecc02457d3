format: rdelta
cpu: "68000"
source: rdelta_fast.s
entry: Patch_RDelta
inputs: {patch: a0, old: a1, new: a2, work: a3, old_size: d0, room: d1}
outputs: {end: a2, status: d0}
work: 3072  # RDL_WORK_SIZE
preserves: [a3, a6]
rom: true
limits: {bytes: 2048, stack: 36}
stream: {define: RDL_STREAM, routine: RDelta_GetByte, clobbers: []}
