format: delta16
cpu: "6502"
source: delta16_fast.s
entry: Patch_Delta16
inputs: {patch: D16_PATCH, old: D16_OLD, new: D16_NEW}
outputs: {end: D16_NEW, status: a}
memory:
  - {at: D16_ZP_WORK, size: D16_ZP_WORK_SIZE}
  - {at: D16_WORK, size: D16_WORK_SIZE}
rom: true
limits: {bytes: 512, stack: 5}
table_capacity: D16_CAPACITY
