format: rdelta
cpu: "6502"
source: rdelta_fast.s
entry: Patch_RDelta
inputs: {patch: RDL_PATCH, old: RDL_OLD, new: RDL_NEW, old_size: RDL_OLD_SIZE, room: RDL_ROOM}
outputs: {end: RDL_NEW, status: a}
memory:
  - {at: RDL_ZP_WORK, size: RDL_ZP_WORK_SIZE}
  - {at: RDL_WORK, size: RDL_WORK_SIZE}
rom: true
limits: {bytes: 2048, stack: 11}
stream: {define: RDL_STREAM, routine: RDelta_GetByte, clobbers: []}
