# Builds $(OUT)/game.rom: a cartridge that holds OLD and a patch, and updates its own flash to NEW.
OUT ?= ../../build/examples/msx
RETRODELTA ?= $(firstword $(wildcard ../../.venv/bin/retrodelta) retrodelta)
OLD ?= $(OUT)/game-1.bin
NEW ?= $(OUT)/game-2.bin

# The chip: the updater at 0, the game from $10000, two spare sectors at $50000, the patch at $70000.
$(OUT)/game.rom: $(OLD) $(OUT)/update.rdl $(OUT)/updater.bin
	python3 ../cartridge.py $@ "" 0x80000 \
		0=$(OUT)/updater.bin 0x2000= 0x10000=$(OLD) 0x50000= 0x70000=$(OUT)/update.rdl

$(OUT)/update.rdl: $(OLD) $(NEW) | $(OUT)
	$(RETRODELTA) diff $(OLD) $(NEW) -o $@ --cpu z80 --sector-size 64K

$(OUT)/decoder.s: | $(OUT)
	$(RETRODELTA) decoder rdelta --cpu z80 --variant flash -o $@

$(OUT)/updater.bin: updater.s $(OUT)/decoder.s $(OUT)/update.rdl
	pasmo -I $(OUT) --equ PATCH_SIZE=$$(wc -c < $(OUT)/update.rdl) --bin $< $@

# Sixteen copies of the one bank, so that there are two sectors to rewrite.
$(OUT)/game-%.bin: game.s | $(OUT)
	pasmo --equ VERSION=$* --bin $< $@.bank
	for bank in $$(seq 16); do cat $@.bank; done > $@

$(OUT):
	mkdir -p $@
