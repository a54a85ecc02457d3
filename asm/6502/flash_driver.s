; A driver for a banked SST39SF or AMD flash chip, which holds the patch too. As it stands, for the NES's UNROM 512.
;
; The code may lie in the chip, but not in the window. It masks IRQs while the chip is busy; turn NMIs off.

; 1 for AMD's commands, 0 for the SST39SF's.
.ifndef FLASH_AMD
FLASH_AMD = 0
.endif
; Where a bank shows, and log2 of its size.
.ifndef FLASH_WINDOW
FLASH_WINDOW = $8000
.endif
.ifndef FLASH_WINDOW_BITS
FLASH_WINDOW_BITS = 14
.endif
; A write here selects a bank.
.ifndef FLASH_REGISTER
FLASH_REGISTER = $c000
.endif
; 1 if you supply Flash_Select, which shows the bank A and keeps X and Y.
.ifndef FLASH_OWN_SELECT
FLASH_OWN_SELECT = 0
.endif
; 1 if you supply RDF_PatchByte, for a patch that lies elsewhere.
.ifndef FLASH_OWN_PATCH
FLASH_OWN_PATCH = 0
.endif

FLASH_MASK      = (1<<FLASH_WINDOW_BITS)-1
FLASH_FIRST     = $5555-FLASH_AMD*$5000 ; the chip's addresses for commands
FLASH_SECOND    = $2aaa-FLASH_AMD*$2800
FLASH_SWITCHES  = FLASH_FIRST>>FLASH_WINDOW_BITS ; not 0 where they lie in particular banks

flash_pointer   = RDF_DRIVER_ZP
flash_bank      = RDF_DRIVER_ZP+2
flash_count     = RDF_DRIVER_ZP+3
flash_pause     = RDF_DRIVER_ZP+4

.if FLASH_OWN_PATCH = 0
RDF_PatchByte:
        clc
        lda     RDF_PATCH
        adc     RDF_POSITION
        sta     flash_pointer
        lda     RDF_PATCH+1
        adc     RDF_POSITION+1
        tax
        lda     RDF_PATCH+2
        adc     RDF_POSITION+2
        jsr     flash_map_page
        ldy     #0
        lda     (flash_pointer),y
        clc
        rts
.endif

RDF_Read:
        jsr     flash_map
        dey
flash_copy:
        lda     (flash_pointer),y
        sta     (RDF_DATA),y
        dey
        bpl     flash_copy
        clc
        rts

RDF_Erase:
        jsr     flash_prepare
        lda     #$30
        ldx     #$80
        jsr     flash_operate
        bcs     flash_done
        lda     (flash_pointer),y
        eor     #$ff
        cmp     #1
flash_done:
        rts

RDF_Program:
        sty     flash_count
        jsr     flash_prepare
flash_program_byte:
        lda     (RDF_DATA),y
        cmp     #$ff
        beq     flash_verify
        ldx     #$a0
        jsr     flash_operate
        bcs     flash_done
flash_verify:
        lda     (flash_pointer),y
        eor     (RDF_DATA),y
        cmp     #1
        bcs     flash_done
        iny
        cpy     flash_count
        bne     flash_program_byte
        clc
        rts

; Copies the waiting routine to RAM, and maps. Returns Y = 0.
flash_prepare:
        ldy     #flash_wait_end-flash_wait
flash_install:
        lda     flash_wait-1,y
        sta     RDF_DRIVER_WORK-1,y
        dey
        bne     flash_install
; Shows RDF_ADDRESS at (flash_pointer). Keeps Y.
flash_map:
        lda     RDF_ADDRESS
        sta     flash_pointer
        ldx     RDF_ADDRESS+1
        lda     RDF_ADDRESS+2
flash_map_page:
        sta     flash_bank
        txa
.repeat 16-FLASH_WINDOW_BITS
        asl     a
        rol     flash_bank
.endrepeat
        txa
        and     #>FLASH_MASK
        clc
        adc     #>FLASH_WINDOW
        sta     flash_pointer+1
flash_show_bank:
        lda     flash_bank
.if FLASH_OWN_SELECT
        jmp     Flash_Select
.else
Flash_Select:
        sta     FLASH_REGISTER
        rts
.endif

; Gives the command X, writes A to (flash_pointer),y and waits. Returns the carry set if the chip stays busy.
flash_operate:
        php
        sei
        pha
        jsr     flash_unlock
.if FLASH_SWITCHES
        lda     #FLASH_FIRST>>FLASH_WINDOW_BITS
        jsr     Flash_Select
.endif
        stx     FLASH_WINDOW+(FLASH_FIRST&FLASH_MASK)
        cpx     #$80
        bne     flash_start
        jsr     flash_unlock
flash_start:
.if FLASH_SWITCHES
        jsr     flash_show_bank
.endif
        pla
        jsr     RDF_DRIVER_WORK
        jsr     flash_show_bank ; on some boards, a write to the window also selects a bank
        plp
        cpx     #1
        rts

flash_unlock:
.if FLASH_SWITCHES
        lda     #FLASH_FIRST>>FLASH_WINDOW_BITS
        jsr     Flash_Select
.endif
        lda     #$aa
        sta     FLASH_WINDOW+(FLASH_FIRST&FLASH_MASK)
.if FLASH_SWITCHES
        lda     #FLASH_SECOND>>FLASH_WINDOW_BITS
        jsr     Flash_Select
.endif
        lda     #$55
        sta     FLASH_WINDOW+(FLASH_SECOND&FLASH_MASK)
        rts

; Runs from RAM. While the chip is busy, bit 6 changes at each read. Gives up after 43 million cycles.
; Returns X = 0 if the chip became ready.
flash_wait:
        sta     (flash_pointer),y
        ldx     #0
        stx     flash_pause
flash_poll:
        lda     (flash_pointer),y
        eor     (flash_pointer),y
        and     #$40
        beq     flash_ready
        lda     flash_pause
        sec
flash_idle:
        sbc     #1
        bcs     flash_idle
        inc     flash_pause
        bne     flash_poll
        dex
        bne     flash_poll
        lda     #$f0            ; back to reading
        sta     (flash_pointer),y
flash_ready:
        tax
        rts
flash_wait_end:
