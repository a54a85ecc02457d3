format: 8bitdiff
cpu: "68000"
source: 8bitdiff_fast.s
entry: Patch_8BDiff
inputs: {patch: a0, old: a1, new: a2}
outputs: {end: a2}
rom: true
limits: {bytes: 400, stack: 8}
