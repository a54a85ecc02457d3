format: delta16
cpu: z80
source: delta16_small.s
entry: Patch_Delta16
defines: {D16_WORK: 0x0200}
inputs: {patch: hl, old: bc, new: de}
outputs: {end: de, status: a}
memory:
  - {at: D16_WORK, size: D16_WORK_SIZE}
preserves: [ix]
reserved: [iy, "af'", "bc'", "de'", "hl'"]
rom: true
limits: {bytes: 512, stack: 22}
table_capacity: D16_CAPACITY
