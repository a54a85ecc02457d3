format: 8bitdiff
cpu: "6502"
source: 8bitdiff_fast.s
entry: Patch_8BDiff
inputs: {patch: z8BDiff, old: z8BSrc, new: z8BDst}
outputs: {end: z8BDst}
memory:
  - {at: z8BWork, size: 10}
rom: false
limits: {bytes: 640, stack: 40}
