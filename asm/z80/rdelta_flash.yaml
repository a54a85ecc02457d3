format: rdelta
cpu: z80
source: rdelta_flash.s
entry: Patch_RDelta_Flash
flash: {commands: sst39sf, driver: RDF_PatchByte}
banks: {at: 0x8000, size: 0x8000, count: 256, register: {port: 0x78}}
inputs: {sector_bits: RDF_SECTOR_BITS, spare: RDF_SPARE, patch: RDF_PATCH, patch_size: RDF_PATCH_SIZE}
outputs: {status: a}
memory:
  - {at: RDF_WORK, size: RDF_WORK_SIZE}
reserved: [iy, "af'"]
rom: true
limits: {bytes: 2048, stack: 30}
