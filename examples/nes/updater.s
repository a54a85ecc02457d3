; The fixed bank of an UNROM 512 cartridge. At each reset it brings the game up to date, and then starts it.

SPARE   = $70000                ; as the Makefile lays the chip out
PATCH   = $72000
STATUS  = $01

reset:  sei
        cld
        ldx     #$ff
        txs
        inx
        stx     $2000           ; no NMIs: their vector lies in the chip

        ldx     #inputs_end-inputs-1
:       lda     inputs,x
        sta     z:RDF_SECTOR_BITS,x
        dex
        bpl     :-
        jsr     Patch_RDelta_Flash
        sta     STATUS
        cmp     #3              ; these two may leave the game half written; all others leave a whole one
        beq     stop
        cmp     #6
        beq     stop
        lda     #0
        jsr     Flash_Select
        jmp     $8000
stop:   jmp     stop

inputs: .byte   12              ; sectors of 4 KB
        .faraddr SPARE, PATCH, PATCH_SIZE
inputs_end:

        .include "decoder.s"

        .res    $3ffa-(*-reset), $ff
        .word   stop, reset, stop
