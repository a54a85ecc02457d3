format: rdelta
cpu: "68000"
source: rdelta_flash.s
entry: Patch_RDelta_Flash
flash: {commands: sst39sf, driver: RDF_PatchByte}
banks: {at: 0x200000, size: 0x8000, count: 256, register: {at: 0xa13001}}
inputs: {sector_bits: d0, spare: d1, patch: d2, patch_size: d3, work: a3}
outputs: {status: d0}
work: 2000  # RDF_WORK_SIZE
preserves: [a3]
rom: true
limits: {bytes: 2048, stack: 40}
