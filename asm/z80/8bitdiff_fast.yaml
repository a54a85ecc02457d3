format: 8bitdiff
cpu: z80
source: 8bitdiff_fast.s
entry: Patch_8BDiff
inputs: {patch: hl, old: bc, new: de}
outputs: {end: de}
reserved: [ix, iy]
rom: false
limits: {bytes: 400, stack: 10}
