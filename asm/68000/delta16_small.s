; delta16 decoder, 68000, small. Runs from ROM.
;
; In:       a0 patch, a1 old, a2 new, a3 work memory (even)
; Out:      d0.b status, a2 end of new
; Clobbers: d0-d7, a0, a4-a6
; Stack:    8 bytes
; Memory:   6 bytes a table entry, at a3
;
; Status: 0 done, 1 bad patch, 2 wrong old, 3 wrong new, 4 more runs than D16_CAPACITY.
; The magic number, old and the capacity are checked before new is touched.
;
; The instructions are walked twice. The dry pass starts from the addresses that the images run at, and
; makes a table entry of each run of RPL, RLO and CPY. The live pass writes new.
;
;   00000000 END               001nnnnn RLO n words    10nnnnnn ADD n literals    n = 0: a 16-bit n follows
;   000nnnnn RPL n literals    01nnnnnn CPY n bytes    11nnnnnn SKP n bytes

; Entries in the relocation table: 1 to 32767.
D16_CAPACITY    equ     64

        ifgt    D16_CAPACITY-32767
        fail    D16_CAPACITY
        endc

D16_WORK_SIZE   equ     6*D16_CAPACITY

Patch_Delta16:
        bsr.s   d16_word
        cmpi.w  #$0d16,d1       ; the magic number
        bne.s   d16_bad_patch
        bsr.s   d16_word
        move.w  d1,d2           ; d2 = cursor in old: first its load address
        bsr.s   d16_word        ; old's length
        movea.l a1,a6
        moveq   #2,d0
        bsr.s   d16_check
        bne.s   d16_return
        bsr.s   d16_word
        move.w  d1,d3           ; d3 = where the run starts in new, d4 = its length
        movea.l a3,a4           ; a4 = past the last entry
        move.w  #D16_CAPACITY,d5 ; d5 = free entries; negative in the live pass
        movea.l a0,a5           ; a5 = first instruction
        move.l  a2,d7           ; d7 = start of new
        bra.s   d16_next

d16_finish:
        movea.l d7,a6
        move.w  a2,d1
        sub.w   d7,d1
        moveq   #3,d0
; Compare the Fletcher-16 of d1.w bytes at a6 with the patch's next word. Clears d4, and d0 if they agree.
d16_check:
        moveq   #0,d4
        moveq   #0,d5
        moveq   #0,d6
        bra.s   d16_sum_more
d16_sum:
        sub.b   (a6)+,d5        ; subtracting, with the borrow taken round, stays within 0 to 254
        subx.b  d4,d5           ; d5 = minus the first sum
        sub.b   d5,d6
        subx.b  d4,d6           ; d6 = the second sum
d16_sum_more:
        dbra    d1,d16_sum
        neg.b   d5
        subx.b  d4,d5
        cmp.b   (a0)+,d5
        bne.s   d16_return
        cmp.b   (a0)+,d6
        bne.s   d16_return
        moveq   #0,d0
d16_return:
        rts

; d1.w = the patch's next word.
d16_word:
        move.b  (a0)+,d1
        ror.w   #8,d1
        move.b  (a0)+,d1
        ror.w   #8,d1
        rts

d16_no_room:
        moveq   #4,d0
        rts

d16_bad_patch:
        moveq   #1,d0
        rts

d16_end:
        not.w   d5
        bpl.s   d16_finish
        movea.l a5,a0
        moveq   #0,d2           ; from here on, an offset from a1

d16_next:
        move.b  (a0)+,d0
        bgt.s   d16_decode      ; RPL, RLO and CPY carry the run on
        tst.w   d5
        bmi.s   d16_closed
        tst.w   d4
        beq.s   d16_closed      ; an empty run holds no address, so it needs no entry
        subq.w  #1,d5
        bcs.s   d16_no_room
        move.w  d3,(a4)+        ; an entry: the run's start in new,
        move.w  d2,(a4)+        ; its end in old,
        move.w  d4,(a4)+        ; and its length
        add.w   d4,d3
        moveq   #0,d4
d16_closed:
        tst.b   d0
        beq.s   d16_end

d16_decode:
        moveq   #$3f,d1
        cmp.b   d1,d0
        bhi.s   d16_mask
        moveq   #$1f,d1
d16_mask:
        and.b   d0,d1
        bne.s   d16_counted
        bsr.s   d16_word
d16_counted:
        lea     (a1,d2.l),a6    ; a6 = source
        add.w   d1,d2
        add.b   d0,d0
        bcc.s   d16_in_run
        bmi.s   d16_next        ; SKP
        sub.w   d1,d2           ; ADD moves in new, not in old
        add.w   d1,d3
d16_literals:
        movea.l a0,a6
        adda.l  d1,a0
d16_append:
        tst.w   d5
        bpl.s   d16_next
d16_copy:
        subq.w  #1,d1
        bcs.s   d16_next
        move.b  (a6)+,(a2)+
        bra.s   d16_copy

d16_in_run:
        add.w   d1,d4
        add.b   d0,d0
        bcs.s   d16_append      ; CPY
        bpl.s   d16_literals    ; RPL
        add.w   d1,d2           ; RLO counts words
        add.w   d1,d4
        tst.w   d5
        bpl.s   d16_next
d16_words:
        subq.w  #1,d1
        bcs.s   d16_next
        move.b  (a6)+,d3
        ror.w   #8,d3
        move.b  (a6)+,d3
        ror.w   #8,d3
        movea.l a3,a5
d16_search:
        cmpa.l  a4,a5
        beq.s   d16_bad_patch
        move.w  (a5)+,d0
        move.w  d3,d4
        sub.w   (a5)+,d4
        add.w   (a5)+,d4        ; the address, from the run's start; carries if the run holds it
        bcc.s   d16_search
        add.w   d4,d0
        move.b  d0,(a2)+
        ror.w   #8,d0
        move.b  d0,(a2)+
        bra.s   d16_words
