format: 8bitdiff
cpu: "6502"
source: 8bitdiff_small.s
entry: Patch_8BDiff
inputs: {patch: z8BDiff, old: z8BSrc, new: z8BDst}
outputs: {end: z8BDst}
memory:
  - {at: z8BWork, size: 10}
rom: true
limits: {bytes: 240, stack: 15}
