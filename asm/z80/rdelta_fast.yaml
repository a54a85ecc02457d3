format: rdelta
cpu: z80
source: rdelta_fast.s
entry: Patch_RDelta
defines: {RDL_WORK: 0x0200}
inputs: {patch: hl, old: bc, new: de, old_size: RDL_WORK, room: RDL_WORK+2}
outputs: {end: de, status: a}
memory:
  - {at: RDL_WORK, size: RDL_WORK_SIZE}
reserved: [iy]
rom: true
limits: {bytes: 2048, stack: 18}
stream: {define: RDL_STREAM, routine: RDelta_GetByte, clobbers: []}
