format: haxdiff
cpu: z80
source: haxdiff_small.s
entry: Patch_HaxDiff
defines: {HAX_WORK: 0x0200}
inputs: {patch: hl, old: bc, new: de, patch_size: HAX_PATCH_SIZE, old_size: HAX_OLD_SIZE}
outputs: {end: de, status: a}
memory:
  - {at: HAX_WORK, size: HAX_WORK_SIZE}
reserved: [iy, "af'", "bc'", "de'", "hl'"]
rom: true
limits: {bytes: 400, stack: 16}
