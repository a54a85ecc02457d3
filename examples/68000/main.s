; Calls a routine, updates it in place with an rdelta patch, and calls it again. For GNU as, in MRI mode.

GAP     equ     16              ; as given to diff --in-place
SLOT    equ     64              ; holds new, and old once it has moved up
WORK    equ     $20000          ; RAM for the decoder

        bra.w   main
before: dc.b    0               ; the routine's two answers
after:  dc.b    0
routine:
        incbin  "old.bin"
old_end:
        ds.b    SLOT-(old_end-routine)

main:   bsr.w   routine
        lea     before(pc),a0
        move.b  d0,(a0)

        lea     old_end(pc),a0  ; move old up, last byte first
        lea     GAP(a0),a1
        moveq   #old_end-routine-1,d0
move_up:
        move.b  -(a0),-(a1)
        dbra    d0,move_up

        movea.l a0,a2           ; new goes where old was; a1 is where old is now
        lea     patch(pc),a0
        movea.l #WORK,a3
        moveq   #old_end-routine,d0
        moveq   #SLOT,d1
        bsr.w   Patch_RDelta
        tst.b   d0
        bne.s   refused         ; the routine must not be called

        bsr.w   routine
        lea     after(pc),a0
        move.b  d0,(a0)
refused:
        rts

        include decoder.s
patch:  incbin  "update.patch"
