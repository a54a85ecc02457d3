; delta16 decoder, 68000, fast. Runs from ROM.
;
; In:       a0 patch, a1 old, a2 new, a3 work memory (even)
; Out:      d0.b status, a2 end of new
; Clobbers: d0-d7, a0, a4-a6
; Stack:    8 bytes
; Memory:   518 bytes, and 6 a table entry, at a3
;
; Status: 0 done, 1 bad patch, 2 wrong old, 3 wrong new, 4 more runs than D16_CAPACITY.
; The magic number, old and the capacity are checked before new is touched.
;
; A scan of the instructions makes a table entry of each run of RPL, RLO and CPY, and notes for each page of
; addresses the first entry that reaches it, which is where a search starts. A second pass writes new.
;
;   00000000 END               001nnnnn RLO n words    10nnnnnn ADD n literals    n = 0: a 16-bit n follows
;   000nnnnn RPL n literals    01nnnnnn CPY n bytes    11nnnnnn SKP n bytes

; Entries in the relocation table: 1 to 5461.
D16_CAPACITY    equ     64

        ifgt    D16_CAPACITY-5461
        fail    D16_CAPACITY
        endc

; Work memory is 256 offsets into the table, 0 for none, and then the table. An entry is a run's start in
; old, its length and its shift. Entry 0 is empty, and its first word serves to swap bytes.
D16_WORK_SIZE   equ     518+6*D16_CAPACITY

d16_one_word    equ     $21
d16_unrolled    equ     16      ; the longest CPY that goes straight to d16_moves

Patch_Delta16:
        moveq   #1,d0
        bsr.s   d16_word
        cmpi.w  #$0d16,d1       ; the magic number
        bne.s   d16_exit
        bsr.s   d16_word
        move.w  d1,d2           ; d2 = where the run starts in old
        bsr.s   d16_word        ; old's length
        movea.l a1,a6
        moveq   #2,d0
        bsr.w   d16_check
        bne.s   d16_exit
        bsr.s   d16_word
        move.w  d1,d4
        sub.w   d2,d4           ; d4 = the run's shift
        movea.l a3,a6
        moveq   #127,d1
d16_clear:
        move.l  d0,(a6)+        ; this leaves a6 on the table
        dbra    d1,d16_clear
        move.l  d0,(a6)
        movea.l a0,a4           ; a4 = first instruction
        moveq   #d16_one_word,d6
        moveq   #$40,d7
        bra.s   d16_scan

; d1.l = n for the opcode in d0.b.
d16_count:
        moveq   #$3f,d1
        cmp.b   d1,d0
        bhi.s   d16_mask
        moveq   #$1f,d1
d16_mask:
        and.b   d0,d1
        bne.s   d16_exit
; d1.w = the patch's next word.
d16_word:
        move.b  (a0)+,d1
        ror.w   #8,d1
        move.b  (a0)+,d1
        ror.w   #8,d1
        rts

d16_no_room:
        moveq   #4,d0
d16_exit:
        rts

; The scan, with d3 the run's length and d5 the offset of the last entry.
d16_scan_word:
        moveq   #1,d1
d16_scan_words:
        add.w   d1,d1
d16_lengthen:
        add.w   d1,d3
d16_scan:
        moveq   #0,d1
        move.b  (a0)+,d1        ; the commonest two are told at once
        cmp.b   d6,d1
        beq.s   d16_scan_word
        sub.b   d7,d1
        bgt.s   d16_lengthen    ; a short CPY
        move.b  -1(a0),d0
        ble.s   d16_close_run
        bsr.s   d16_count
        lsl.b   #2,d0
        bcs.s   d16_lengthen    ; a long CPY
        bmi.s   d16_scan_words
        adda.w  d1,a0           ; RPL
        bra.s   d16_lengthen

d16_close_run:
        tst.w   d3
        beq.s   d16_closed      ; an empty run holds no address, so it needs no entry
        cmpi.w  #6*D16_CAPACITY,d5
        beq.s   d16_no_room
        addq.w  #6,d5
        movem.w d2-d4,(a6,d5.w)
        move.b  d2,d1           ; the scan left the rest of d1 clear
        add.l   d3,d1
        lsr.l   #8,d1           ; d1 = pages after its first
        add.w   d2,d3           ; d3 = its end
        lsr.w   #7,d2
d16_claim:
        andi.w  #$1fe,d2
        tst.w   (a3,d2.w)
        bne.s   d16_claimed
        move.w  d5,(a3,d2.w)
d16_claimed:
        addq.w  #2,d2
        dbra    d1,d16_claim
        move.w  d3,d2
        moveq   #0,d3
d16_closed:
        bsr.s   d16_count
        add.b   d0,d0
        bcc.s   d16_apply       ; END
        bmi.s   d16_scan_skip
        adda.l  d1,a0           ; ADD
        add.w   d1,d4
        bra.s   d16_scan
d16_scan_skip:
        add.w   d1,d2
        sub.w   d1,d4
        bra.s   d16_scan

; The second pass.
d16_apply:
        movea.l a4,a0
        movea.l a1,a4           ; a4 = cursor in old
        move.l  a2,d7           ; d7 = start of new
        add.l   a6,d5           ; d5 = last entry
        moveq   #d16_unrolled,d4
        bra.s   d16_next

d16_moves:
        rept    d16_unrolled
        move.b  (a4)+,(a2)+
        endr
        dbra    d1,d16_moves
d16_next:
        moveq   #0,d1           ; d1 = further rounds of moves, or further words
        moveq   #$40+d16_unrolled,d0
        sub.b   (a0)+,d0        ; for a CPY, the moves to leave out
        cmp.b   d4,d0
        bcc.s   d16_not_copy
d16_move:
        add.w   d0,d0
        jmp     d16_moves(pc,d0.w)

d16_not_copy:
        cmpi.b  #$40+d16_unrolled-d16_one_word,d0
        bne.s   d16_other
d16_relocate:
        move.b  (a4)+,d2
        moveq   #0,d0
        move.b  (a4)+,d0
        move.b  d0,(a6)
        move.w  (a6),d3
        move.b  d2,d3           ; d3 = the address
        add.w   d0,d0
        movea.l a6,a5
        adda.w  (a3,d0.w),a5
d16_try:
        move.w  d3,d2
        sub.w   (a5)+,d2        ; its place in the run
        cmp.w   (a5)+,d2
        bcc.s   d16_missed
        add.w   (a5),d3
        move.w  d3,(a6)
        move.b  d3,(a2)+
        move.b  (a6),(a2)+
d16_words:
        dbra    d1,d16_relocate
        bra.s   d16_next
d16_missed:
        addq.l  #2,a5
        cmpa.l  d5,a5
        bls.s   d16_try
        moveq   #1,d0
        rts

d16_other:
        move.b  -1(a0),d0
        beq.s   d16_finish
        bsr.w   d16_count
        add.b   d0,d0
        bcs.s   d16_add_or_skip
        bmi.s   d16_long_copy
        add.b   d0,d0
        bmi.s   d16_words       ; RLO
        adda.w  d1,a4           ; RPL
        subq.w  #1,d1
d16_literal:
        move.b  (a0)+,(a2)+
d16_literals:
        dbra    d1,d16_literal
d16_done:
        bra.s   d16_next
d16_add_or_skip:
        bpl.s   d16_literals    ; ADD
        suba.l  a1,a4
        add.w   a4,d1           ; SKP goes modulo 65536
        lea     (a1,d1.l),a4
        bra.s   d16_next

d16_long_copy:
        move.w  a4,d0
        sub.w   a2,d0
        lsr.b   #1,d0
        bcs.s   d16_bytes       ; one address is odd and the other even
        move.w  a4,d0
        lsr.b   #1,d0
        bcc.s   d16_longs_more
        subq.w  #1,d1
        bcs.s   d16_done
        move.b  (a4)+,(a2)+     ; now both are even
        bra.s   d16_longs_more
d16_longs:
        rept    d16_unrolled/4
        move.l  (a4)+,(a2)+
        endr
d16_longs_more:
        sub.w   d4,d1
        bcc.s   d16_longs
        add.w   d4,d1
d16_bytes:
        moveq   #d16_unrolled-1,d2
        and.w   d1,d2
        lsr.w   #4,d1
        move.w  d4,d0
        sub.w   d2,d0
        bra.w   d16_move

d16_finish:
        movea.l d7,a6
        move.w  a2,d1
        sub.w   d7,d1
        moveq   #3,d0
; Compare the Fletcher-16 of d1.w bytes at a6 with the patch's next word. Clears d0, d3 and d5 if they agree.
d16_check:
        moveq   #0,d3
        moveq   #0,d5           ; d5 = minus the first sum
        moveq   #0,d6           ; d6 = second sum
        moveq   #7,d7
        and.w   d1,d7
        lsr.w   #3,d1
        muls    #-6,d7
        jmp     d16_summed(pc,d7.w) ; the first block is the short one
d16_block:
        rept    8
        sub.b   (a6)+,d5
        subx.b  d3,d5
        sub.w   d5,d6
        endr
d16_summed:
        dbmi    d1,d16_block
        bpl.s   d16_compare
        addi.w  #128*255,d6     ; keep it positive
        bra.s   d16_summed
d16_compare:
        neg.b   d5
        subx.b  d3,d5
        sub.b   (a0)+,d5
        bne.s   d16_return
        divu    #255,d6
        swap    d6
        cmp.b   (a0)+,d6
        bne.s   d16_return
        moveq   #0,d0
d16_return:
        rts
