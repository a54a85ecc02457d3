; A plain 8BitDiff decoder for the 68000 with two bugs in it, for docs/testing.md.

Patch_8BDiff:
        move.b  (a0)+,d5
        moveq   #15,d4
        and.b   d5,d4           ; selector bits of a length
        lsr.b   #4,d5           ; and of an offset
        movea.l a0,a3           ; widths of lengths
        moveq   #0,d0
        bset    d4,d0
        adda.l  d0,a0
        movea.l a0,a4           ; widths of offsets
        moveq   #0,d0
        bset    d5,d0
        adda.l  d0,a0
        moveq   #-128,d7        ; no bits in hand
        moveq   #15,d1
        tst.w   (a0)            ; a long count of literals?
        bpl.s   count
        moveq   #31,d1
count:  bsr.s   bit
        bsr.s   bits
        movea.l a0,a5           ; next literal
        adda.l  d0,a0           ; bit stream
        move.l  a0,d6           ; end of the literals
        move.l  a2,d3           ; cursor in new

next:   bsr.s   bit
        bcs.s   match
        cmpa.l  d6,a5
        beq.s   done
        bsr.s   length
        movea.l a5,a6
        adda.l  d2,a5
        bra.s   copy

match:  bsr.s   length
        move.b  d5,d1
        movea.l a4,a6
        bsr.s   field
        bsr.s   bit
        bcc.s   which
        neg.l   d0
which:  bsr.s   bit
        bcs.s   innew
        lea     (a1,d0.l),a6
        lea     (a6,d2.l),a1
        bra.s   copy
innew:  add.l   d0,d3
        movea.l d3,a6
        add.l   d2,d3
copy:   subq.l  #1,d2
        bcs.s   next
        move.b  (a6)+,(a2)+
        bra.s   copy

length: move.b  d4,d1
        movea.l a3,a6
        bsr.s   field
        move.l  d0,d2
        rts
field:  bsr.s   bits
        move.b  (a6,d0.w),d1
bits:   moveq   #0,d0
more:   subq.b  #1,d1
        bcs.s   done
        bsr.s   bit
        addx.l  d0,d0
        bra.s   more
bit:    add.b   d7,d7
        bne.s   done
        move.b  (a0)+,d7
        addx.b  d7,d7
done:   rts
