format: 8bitdiff
cpu: z80
source: 8bitdiff_small.s
entry: Patch_8BDiff
inputs: {patch: hl, old: bc, new: de}
outputs: {end: de}
reserved: [iy, "af'", "bc'", "de'", "hl'"]
rom: true
limits: {bytes: 170, stack: 28}
