format: rdelta
cpu: "6502"
source: rdelta_flash.s
entry: Patch_RDelta_Flash
flash: {commands: sst39sf, driver: RDF_PatchByte}
banks: {at: 0x8000, size: 0x4000, count: 256, register: {at: 0xc000}}
inputs: {sector_bits: RDF_SECTOR_BITS, spare: RDF_SPARE, patch: RDF_PATCH, patch_size: RDF_PATCH_SIZE}
outputs: {status: a}
memory:
  - {at: RDF_ZP, size: RDF_ZP_SIZE}
  - {at: RDF_WORK, size: RDF_WORK_SIZE}
rom: true
limits: {bytes: 2048, stack: 20}
