; 8BitDiff decoder, 68000, fast. Runs from ROM.
;
; In:       a0 patch, a1 old, a2 new
; Out:      a2 end of new
; Clobbers: d0-d7, a0, a1, a3-a6
; Stack:    8 bytes
;
; Takes selectors of up to 4 bits, any width and both counts of literals.
; Trusts the patch.
;
; The top d6 bits of d7 are unread, and the rest are 0. A field is rotated out
; whole. If d6 then goes negative, the field's last -d6 bits are still to fetch.
;
;   a0 widths of lengths    d4 their selector bits    a1 cursor in old    a5 next literal
;   a6 widths of offsets    d5 their selector bits    a3 cursor in new    d3 end of the literals
;   a4 bit stream           d1 width                  d2 length           d0 offset

Patch_8BDiff:
        moveq   #15,d4
        moveq   #0,d5
        move.b  (a0)+,d5
        and.w   d5,d4
        lsr.w   #4,d5
        moveq   #1,d0
        lsl.w   d4,d0
        lea     (a0,d0.w),a6
        moveq   #1,d0
        lsl.w   d5,d0
        lea     (a6,d0.w),a4
        moveq   #0,d7
        moveq   #8-16,d6        ; the count of literals is a field of 16 bits
        tst.b   (a4)
        bpl.s   bdf_count
        moveq   #8-32,d6        ; or of 32
bdf_count:
        bsr.s   bdf_fetch
        bclr    #31,d0
        movea.l a4,a5
        adda.l  d0,a4
        move.l  a4,d3
        movea.l a2,a3
        moveq   #0,d0           ; short offsets fill only its low word
        bra.s   bdf_next

; d0 = the field in d7, completed from the stream, where it lacks 8-d6 bits:
; more than a byte. Leaves d1.w below 256.
bdf_fetch:
        move.l  d7,d0
bdf_fetch_byte:
        move.w  d6,d1
        neg.w   d1
        moveq   #0,d7
        move.b  (a4)+,d7
        lsl.l   d1,d7
        or.l    d7,d0
        addq.w  #8,d6
        bcc.s   bdf_fetch_byte
        moveq   #0,d7
        move.b  (a4)+,d7
        ror.l   d6,d7
        or.b    d7,d0
        clr.w   d7
        rts

; A length that lacks more than a byte, as any of 16 bits or more does.
bdf_wide_length:
        bsr.s   bdf_fetch
        exg     d0,d2
        addq.l  #1,d0           ; 0 for literals; its high word is 0 again either way
        bne.s   bdf_offset_selector
        bra.s   bdf_long_run_test
bdf_long_run:
        move.b  (a5)+,(a2)+
        move.b  (a5)+,(a2)+
        move.b  (a5)+,(a2)+
        move.b  (a5)+,(a2)+
bdf_long_run_test:
        subq.l  #4,d2
        bcc.s   bdf_long_run
        addq.w  #3,d2           ; what is left, less 1 for dbf
        bcc.s   bdf_next
bdf_run:
        move.b  (a5)+,(a2)+
bdf_literals:
        dbf     d2,bdf_run
bdf_next:
        moveq   #0,d2           ; the high word is 0 for a copy, -1 for literals
        dbf     d6,bdf_flag
        move.b  (a4)+,d7
        ror.l   #8,d7
        moveq   #7,d6
bdf_flag:
        add.l   d7,d7
        bcc.w   bdf_no_copy

bdf_instruction:
        rol.l   d4,d7           ; the length's selector
        sub.w   d4,d6
        bcc.s   bdf_length_width
        addq.w  #8,d6
        moveq   #0,d1
        move.b  (a4)+,d1
        ror.l   d6,d1           ; the field's last bits go low, the unread ones high
        or.l    d1,d7
bdf_length_width:
        move.b  (a0,d7.w),d1
        clr.w   d7
        rol.l   d1,d7
        sub.w   d1,d6
        bcc.s   bdf_length
        addq.w  #8,d6
        bcc.s   bdf_wide_length
        moveq   #0,d1
        move.b  (a4)+,d1
        ror.l   d6,d1
        or.l    d1,d7
bdf_length:
        move.w  d7,d2
        clr.w   d7
        tst.l   d2
        bmi.s   bdf_literals
bdf_offset_selector:
        rol.l   d5,d7
        sub.w   d5,d6
        bcc.s   bdf_offset_width
        addq.w  #8,d6
        moveq   #0,d1
        move.b  (a4)+,d1
        ror.l   d6,d1
        or.l    d1,d7
bdf_offset_width:
        move.b  (a6,d7.w),d1
        clr.w   d7
        addq.w  #3,d1           ; with the sign, the buffer and the next instruction's flag
        rol.l   d1,d7
        sub.w   d1,d6
        bcc.s   bdf_offset
        addq.w  #8,d6
        bcc.s   bdf_wide_offset
        moveq   #0,d1
        move.b  (a4)+,d1
        ror.l   d6,d1
        or.l    d1,d7
bdf_offset:
        move.w  d7,d0           ; its high word is 0
        clr.w   d7
bdf_sign:
        move.b  d0,d1
        lsr.l   #3,d0           ; C: the sign
        bcc.s   bdf_which
        not.l   d0
bdf_which:
        ror.b   #2,d1           ; C: from new
        bcc.s   bdf_seek
        exg     a1,a3           ; the copy is always from a1
bdf_seek:
        adda.l  d0,a1
bdf_rest:
        moveq   #16,d0
        sub.l   d2,d0
        bcs.s   bdf_long
        add.w   d0,d0
        jmp     bdf_unrolled(pc,d0.w)
bdf_unrolled:
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        add.b   d1,d1           ; C: from new, N: a copy is next
        bcc.s   bdf_follow
        exg     a1,a3
bdf_follow:
        bmi.w   bdf_instruction
bdf_no_copy:
        moveq   #-1,d2
        cmpa.l  d3,a5
        bne.w   bdf_instruction
        rts

bdf_wide_offset:
        bsr.w   bdf_fetch
        bra.s   bdf_sign

; Copies more than 16 bytes, all but the last few.
bdf_long:
        move.w  a1,d0
        sub.w   a2,d0
        addq.w  #2,d0
        beq.s   bdf_bytes       ; a long would read what it has yet to write
        lsr.w   #1,d0
        bcs.s   bdf_bytes       ; one address is odd and the other even
        move.w  a2,d0
        lsr.w   #1,d0
        bcc.s   bdf_even
        move.b  (a1)+,(a2)+
        subq.l  #1,d2
bdf_even:
        moveq   #16,d0
        sub.l   d0,d2
bdf_longs:
        move.l  (a1)+,(a2)+
        move.l  (a1)+,(a2)+
        move.l  (a1)+,(a2)+
        move.l  (a1)+,(a2)+
        sub.l   d0,d2
        bcc.s   bdf_longs
        bra.s   bdf_restore
bdf_bytes:
        moveq   #16,d0
        sub.l   d0,d2
bdf_block:
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        sub.l   d0,d2
        bcc.s   bdf_block
bdf_restore:
        add.l   d0,d2
        bra.w   bdf_rest
