# Builds $(OUT)/game.nes: a cartridge that holds OLD and a patch, and updates its own flash to NEW.
OUT ?= ../../build/examples/nes
RETRODELTA ?= $(firstword $(wildcard ../../.venv/bin/retrodelta) retrodelta)
OLD ?= $(OUT)/game-1.bin
NEW ?= $(OUT)/game-2.bin

# The chip: the game from 0, two spare sectors at $70000, the patch at $72000, the updater at $7c000.
$(OUT)/game.nes: $(OLD) $(OUT)/update.rdl $(OUT)/updater.bin
	python3 ../cartridge.py $@ 4e45531a2000e2100000000000000000 0x80000 \
		0=$(OLD) 0x70000= 0x72000=$(OUT)/update.rdl 0x7c000=$(OUT)/updater.bin

$(OUT)/update.rdl: $(OLD) $(NEW) | $(OUT)
	$(RETRODELTA) diff $(OLD) $(NEW) -o $@ --cpu 2a03 --sector-size 4K

$(OUT)/decoder.s: | $(OUT)
	$(RETRODELTA) decoder rdelta --cpu 2a03 --variant flash -o $@

$(OUT)/updater.bin: updater.s $(OUT)/decoder.s $(OUT)/update.rdl
	ca65 -I $(OUT) -D PATCH_SIZE=$$(wc -c < $(OUT)/update.rdl) -o $@.o $<
	ld65 -t none -S 0xc000 -D __STACKSTART__=0x10000 -D __STACKSIZE__=0 -o $@ $@.o

$(OUT)/game-%.bin: game.s | $(OUT)
	ca65 -D VERSION=$* -o $@.o $<
	ld65 -t none -S 0x8000 -D __STACKSTART__=0xc000 -D __STACKSIZE__=0 -o $@ $@.o

$(OUT):
	mkdir -p $@
