format: minilz
encoder: [python3, pack.py, "{new}", "{patch}"]
cpu: z80
source: unpack.s
inputs: {patch: hl, new: de}
