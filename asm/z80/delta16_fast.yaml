format: delta16
cpu: z80
source: delta16_fast.s
entry: Patch_Delta16
defines: {D16_WORK: 0x0200}
inputs: {patch: hl, old: bc, new: de}
outputs: {end: de, status: a}
memory:
  - {at: D16_WORK, size: D16_WORK_SIZE}
reserved: [iy]
rom: true
limits: {bytes: 512, stack: 14}
table_capacity: D16_CAPACITY
