; 8BitDiff decoder, 68000, small. Runs from ROM.
;
; In:       a0 patch, a1 old, a2 new
; Out:      a2 end of new
; Clobbers: d0-d7, a0, a1, a3-a6
; Stack:    16 bytes
;
; Takes selectors of up to 4 bits, any width and both counts of literals.
; Trusts the patch.

Patch_8BDiff:
        moveq   #15,d4
        move.b  (a0)+,d5        ; a0 stays on the length widths
        and.b   d5,d4           ; d4 = selector bits of a length
        lsr.b   #4,d5           ; d5 = selector bits of an offset
        moveq   #1,d3
        lsl.l   d4,d3
        add.l   a0,d3           ; d3 = offset widths
        moveq   #1,d0
        lsl.l   d5,d0
        add.l   d3,d0
        movea.l d0,a4           ; a4 = bit stream: first, the count of literals
        moveq   #-128,d7        ; d7 = bit buffer, empty
        moveq   #15,d1
        bsr.s   bds_bit         ; 1: the long count
        bcc.s   bds_count
        moveq   #31,d1
bds_count:
        bsr.s   bds_bits
        movea.l a4,a5           ; a5 = next literal
        adda.l  d0,a4
        move.l  a4,d6           ; d6 = end of the literals
        movea.l a2,a3           ; a3 = cursor in new, a1 = cursor in old

bds_next:
        bsr.s   bds_bit         ; 1: a copy
        bcs.s   bds_copy
        cmpa.l  d6,a5
        beq.s   bds_return      ; with no literals left, 0 is the end
        bsr.s   bds_length
bds_literal:
        subq.l  #1,d0
        bcs.s   bds_next
        move.b  (a5)+,(a2)+
        bra.s   bds_literal

bds_copy:
        bsr.s   bds_length
        move.l  d0,d2
        move.b  d5,d1
        movea.l d3,a6
        bsr.s   bds_field       ; the offset
        bsr.s   bds_bit         ; its sign
        bcc.s   bds_which
        not.l   d0
bds_which:
        bsr.s   bds_bit
        bcs.s   bds_from_new
        adda.l  d0,a1
bds_old:
        subq.l  #1,d2
        bcs.s   bds_next
        move.b  (a1)+,(a2)+
        bra.s   bds_old
bds_from_new:
        adda.l  d0,a3
bds_new:
        subq.l  #1,d2
        bcs.s   bds_next
        move.b  (a3)+,(a2)+
        bra.s   bds_new

bds_length:
        move.b  d4,d1
        movea.l a0,a6
; d0 = a value whose width d1.b selector bits pick from the table at a6.
bds_field:
        bsr.s   bds_bits
        move.b  (a6,d0.w),d1
; d0 = the next d1.b bits.
bds_bits:
        moveq   #0,d0
bds_more:
        subq.b  #1,d1
        bcs.s   bds_return
        bsr.s   bds_bit
        addx.l  d0,d0
        bra.s   bds_more

; C and X = the next bit. A 1 follows the last bit in the buffer.
bds_bit:
        add.b   d7,d7
        bne.s   bds_return
        move.b  (a4)+,d7
        addx.b  d7,d7
bds_return:
        rts
