format: delta16
cpu: "68000"
source: delta16_small.s
entry: Patch_Delta16
inputs: {patch: a0, old: a1, new: a2, work: a3}
outputs: {end: a2, status: d0}
work: 384  # D16_WORK_SIZE
preserves: [a1, a3]
rom: true
limits: {bytes: 512, stack: 8}
table_capacity: D16_CAPACITY
