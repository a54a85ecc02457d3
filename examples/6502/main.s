; Calls a routine, updates it in place with an 8BitDiff patch, and calls it again.

GAP  = 16                       ; as given to diff --in-place
SLOT = 64                       ; holds new, and old once it has moved up

        jmp     main
before: .byte   0               ; the routine's two answers
after:  .byte   0
routine:
        .incbin "old.bin"
OLD_SIZE = *-routine
        .res    SLOT-OLD_SIZE

main:   jsr     routine
        sta     before

        ldx     #OLD_SIZE       ; move old up, last byte first
move:   lda     routine-1,x
        sta     routine+GAP-1,x
        dex
        bne     move

        ldx     #5              ; the three pointers lie side by side
point:  lda     pointers,x
        sta     z:z8BDiff,x
        dex
        bpl     point
        jsr     Patch_8BDiff

        jsr     routine
        sta     after
        rts

pointers:
        .word   patch, routine+GAP, routine
patch:  .incbin "update.patch"
        .include "decoder.s"
