; Calls a routine, updates it in place with a delta16 patch, and calls it again.

GAP      equ    16              ; as given to diff --in-place
SLOT     equ    64              ; holds new, and old once it has moved up
D16_WORK equ    $9000           ; RAM for the decoder

        org     $8000
        jp      main
before: db      0               ; the routine's two answers
after:  db      0
routine:
        incbin  "old.bin"
OLD_SIZE equ    $-routine
        ds      SLOT-OLD_SIZE

main:   call    routine
        ld      (before),a

        ld      hl,routine+OLD_SIZE-1           ; move old up, last byte first
        ld      de,routine+OLD_SIZE-1+GAP
        ld      bc,OLD_SIZE
        lddr

        ld      hl,patch
        ld      bc,routine+GAP
        ld      de,routine
        call    Patch_Delta16
        or      a
        ret     nz              ; refused: the routine must not be called

        call    routine
        ld      (after),a
        ret

patch:  incbin  "update.patch"
        include "decoder.s"
