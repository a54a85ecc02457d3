format: haxdiff
cpu: "6502"
source: haxdiff_small.s
entry: Patch_HaxDiff
inputs: {patch: zHaxPatch, old: zHaxOld, new: zHaxNew, patch_size: zHaxPatchSize, old_size: zHaxOldSize}
outputs: {end: zHaxNew, status: a}
memory:
  - {at: zHaxWork, size: 16}
rom: true
limits: {bytes: 400, stack: 8}
