; haxdiff decoder, 68000, small. Runs from ROM.
;
; In:       a0 patch, a1 old, a2 new, d0.l size of patch, d1.l size of old
; Out:      a2 end of new, d0.b status (0 done, 1 bad patch, 2 wrong old)
; Clobbers: d1-d7, a0, a1, a3-a6
; Stack:    24 bytes
;
; Reads the patch twice: to check all of it, then to write. New may be old itself.
;
;   d1  '-' while checking, 0 while writing     a1  next byte of old
;   d4  removed bytes not yet passed            a3  end of the patch
;   d5  '+' bytes still due                     a4  size of old
;   d6  this line's mark; 0 unread, <0 ignored  a5  offset at which the hunk ends
;   d7  not 0 if '-' bytes are still due

Patch_HaxDiff:
        lea     (a0,d0.l),a3
        movea.l d1,a4
        moveq   #'-',d1
        movem.l a0-a2,-(sp)
        bsr.s   hax_pass
        movem.l (sp)+,a0-a2
        bne.s   hax_return
        moveq   #0,d1
hax_pass:
        moveq   #0,d4
        moveq   #0,d5
        moveq   #0,d7
        movea.l d7,a5

hax_line:
        moveq   #0,d6
hax_next:
        cmpa.l  a3,a0
        beq.s   hax_end
        move.b  (a0)+,d0
        cmpi.b  #13,d0
        bhi.s   hax_text
        beq.s   hax_line
        cmpi.b  #10,d0
        beq.s   hax_line
        tst.b   d0
        beq.s   hax_bad         ; UTF-16, or not text at all
hax_text:
        tst.b   d6
        bmi.s   hax_next
        bne.s   hax_blank
        cmpi.b  #'@',d0
        beq.s   hax_close
        move.b  d0,d6
        cmpi.b  #'+',d0
        beq.s   hax_data
        cmp.b   d1,d0           ; '-' lines count only while checking
        beq.s   hax_data
        moveq   #-1,d6
        bra.s   hax_next

hax_blank:
        cmpi.b  #32,d0          ; only blanks may stand between bytes
        bhi.s   hax_bad
hax_data:
        moveq   #1,d2
        bsr.w   hax_number
        tst.w   d2
        bgt.s   hax_next        ; no digit
        beq.s   hax_bad         ; half a byte
        cmp.b   d1,d6
        beq.s   hax_compare
        subq.l  #1,d5
        tst.b   d1
        bne.s   hax_data        ; only checking
        move.b  d3,(a2)+
        bra.s   hax_data
hax_compare:
        subq.l  #1,d4
        bcs.s   hax_bad         ; more bytes than the header counts
        sne     d7
        cmp.b   (a1)+,d3
        beq.s   hax_data
hax_wrong:
        moveq   #2,d0
hax_return:
        rts
hax_bad:
        moveq   #1,d0
        rts

; The end of the patch acts as an empty hunk at the end of old.
hax_end:
        moveq   #1,d6
hax_close:
        or.l    d7,d5           ; the last hunk must be complete
        bne.s   hax_bad
        adda.l  d4,a1
        move.l  a4,d5
        moveq   #0,d4
        tst.b   d6
        bne.s   hax_keep        ; no header to read

        lea     hax_marks(pc),a6
        moveq   #2,d6           ; three fields, leaving d6 = ignore the rest
hax_field:
        moveq   #1,d2
hax_mark:
        cmpa.l  a3,a0
        beq.s   hax_bad
        cmpm.b  (a0)+,(a6)+
        bne.s   hax_bad
        dbf     d2,hax_mark
        move.l  d4,d5           ; in the end d5 = offset, d4 = removed, d3 = added
        move.l  d3,d4
        moveq   #7,d2
        bsr.s   hax_number
        subq.w  #7,d2
        beq.s   hax_bad         ; no digit
        dbf     d6,hax_field
        cmpa.l  a3,a0
        beq.s   hax_keep
        cmpi.b  #32,(a0)        ; a blank or the line's end must follow
        bhi.s   hax_bad

; Carry old over, from the end of the last hunk to offset d5.
hax_keep:
        move.l  d5,d0
        add.l   d4,d0
        bcs.s   hax_wrong
        cmp.l   a4,d0
        bhi.s   hax_wrong       ; the hunk lies outside old
        sub.l   a5,d5
        bcs.s   hax_bad         ; hunks must ascend
        movea.l d0,a5
        tst.b   d1
        bne.s   hax_skip
        cmpa.l  a1,a2
        bne.s   hax_count
hax_skip:
        adda.l  d5,a1           ; only checking, or the bytes are in place already
        adda.l  d5,a2
        bra.s   hax_kept
hax_copy:
        move.b  (a1)+,(a2)+
hax_count:
        dbf     d5,hax_copy
        clr.w   d5              ; borrow from the high word
        subq.l  #1,d5
        bcc.s   hax_copy
hax_kept:
        move.l  d3,d5
        tst.b   d6
        bmi.w   hax_next
        moveq   #0,d0
        rts

; Read at most d2+1 hex digits into d3, taking 1 from d2 for each.
hax_number:
        moveq   #0,d3
hax_digit:
        cmpa.l  a3,a0
        beq.s   hax_read
        moveq   #-58,d0         ; carries for all above '9'
        add.b   (a0),d0
        bcc.s   hax_value
        andi.b  #$df,d0         ; either case
        subq.b  #7,d0           ; 'a' is now 0
        cmpi.b  #6,d0
        bcc.s   hax_read
hax_value:
        addi.b  #10,d0
        bmi.s   hax_read        ; below '0'
        addq.l  #1,a0
        lsl.l   #4,d3
        or.b    d0,d3
        dbf     d2,hax_digit
hax_read:
        rts

hax_marks:
        dc.b    '@ ,-,+'        ; the two characters before each field
