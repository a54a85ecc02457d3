format: haxdiff
cpu: "68000"
source: haxdiff_small.s
entry: Patch_HaxDiff
inputs: {patch: a0, old: a1, new: a2, patch_size: d0, old_size: d1}
outputs: {end: a2, status: d0}
rom: true
limits: {bytes: 400, stack: 24}
