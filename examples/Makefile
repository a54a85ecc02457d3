# Builds each example into $(OUT)/CPU/main.bin. The steps are the same for every CPU:
# assemble both versions of the routine, make the patch, export the decoder, assemble the program.
OUT ?= ../build/examples
RETRODELTA ?= $(firstword $(wildcard ../.venv/bin/retrodelta) retrodelta)

all: $(OUT)/6502/main.bin $(OUT)/z80/main.bin $(OUT)/68000/main.bin
.SECONDARY:

format_6502 := 8bitdiff
format_z80 := delta16
format_68000 := rdelta
# Where each program keeps its routine.
routine_6502 := 0x1005
routine_z80 := 0x8005
routine_68000 := 0x10006

$(OUT)/%/update.patch: $(OUT)/%/old.bin $(OUT)/%/new.bin
	$(RETRODELTA) diff $^ -o $@ -f $(format_$*) --cpu $* --load-address $(routine_$*) --in-place 16

$(OUT)/%/decoder.s: | $(OUT)/%/old.bin
	$(RETRODELTA) decoder $(format_$*) --cpu $* -o $@

$(OUT)/6502/main.bin: $(OUT)/6502/update.patch $(OUT)/6502/decoder.s
$(OUT)/z80/main.bin: $(OUT)/z80/update.patch $(OUT)/z80/decoder.s
$(OUT)/68000/main.bin: $(OUT)/68000/update.patch $(OUT)/68000/decoder.s

$(OUT)/6502/%.bin: 6502/%.s
	mkdir -p $(@D)
	ca65 -I $(@D) --bin-include-dir $(@D) -o $@.o $<
	ld65 -t none -S $(if $(filter main,$*),0x1000,$(routine_6502)) -o $@ $@.o

$(OUT)/z80/%.bin: z80/%.s
	mkdir -p $(@D)
	pasmo -I $(@D) --bin $< $@

$(OUT)/68000/%.bin: 68000/%.s
	mkdir -p $(@D)
	m68k-linux-gnu-as --mri -m68000 -I $(@D) -o $@.o $<
	m68k-linux-gnu-objcopy -O binary $@.o $@
