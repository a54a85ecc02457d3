; rdelta decoder, 68000, fast. Runs from ROM.
;
; In:       a0 patch, a1 old, a2 new, a3 work memory (even)
;           d0.l bytes that may be read at old, d1.l bytes that may be written at new
; Out:      d0.b status, a2 end of new
; Clobbers: d1-d7, a0, a1, a4, a5
; Stack:    36 bytes
; Memory:   3,072 bytes at a3
;
; Status: 0 done, 1 bad patch, 2 wrong old, 3 wrong new, 4 new needs more room.
; Takes wide and plain patches. The header, old and the room are checked before new is touched.
; Whatever the patch holds, copies read only old and what has been written of new. A MAP in a plain patch is
; left to the CRC of new.
;
; Throughout:   a1 cursor        a2 next byte of new    a4 shares      a6 likely states     d1.w below 256
;               d5.b -1-top      d6.b value-1-top       d7.b the unread bits, then a 1
;
;   a model      the doubt where 0 is likely, and its complement where 1 is
;   a context    SBHH HHKK   H its last flags below a leading 1, K its kind, S that is above 0
;                            B belongs to the 64 KB bank of this number: an address in it may move
;   a hash       OTTT TTTT   for a byte: T five times it, O as a context it has kind 3

; 1 leaves RDelta_GetByte out. Yours must lie within 30 KB, return the patch's next byte in d0.b, and keep
; d1-d7 and a1-a6; nothing else uses a0. Add what it pushes to the stack given above.
RDL_STREAM      equ     0

RDL_WORK_SIZE   equ     3072
RDL_MAX_COUNT   equ     80              ; of ranges, and of kinds, in a MAP

; Work memory, from a3. It starts with the contexts.
RDL_HASHES      equ     256
RDL_SHARES      equ     512+128         ; by model, the unlikely bit's. Its two tables agree where they overlap
RDL_LOW         equ     -128            ; where top is under 192
RDL_HIGH        equ     127
RDL_IF_LIKELY   equ     1024            ; what a model becomes; then the same for a literal's
RDL_LITERALS    equ     1536            ; two trees
RDL_MODELS      equ     2048
RDL_LOWEST      equ     RDL_MODELS-32   ; by set
RDL_OPS         equ     RDL_MODELS+224  ; three sets of 6
RDL_FLAGS       equ     RDL_MODELS+240  ; by context, which is 4 or more
RDL_RANGES      equ     RDL_FLAGS+64    ; each a start and a move; the first is from 0, and an end mark follows
RDL_RING        equ     RDL_RANGES      ; the CRC's 12 longs, and then 16 more
RDL_VARIABLES   equ     RDL_RANGES+8*RDL_MAX_COUNT+16

; A set of numbers is the root of its first tree among the models: node n leads to 2n and 2n+1.
RDL_RUN         equ     32
RDL_OLD_LENGTH  equ     36
RDL_NEW_LENGTH  equ     40
RDL_JUMP        equ     44
RDL_DISTANCE    equ     48
RDL_SMALL       equ     52

; They are longs unless it says otherwise.
rdl_v_old_size  equ     RDL_VARIABLES
rdl_v_end       equ     RDL_VARIABLES+4         ; of new; at first, the room
rdl_v_distance  equ     RDL_VARIABLES+8         ; negated
rdl_v_old       equ     RDL_VARIABLES+12
rdl_v_new       equ     RDL_VARIABLES+16
rdl_v_field_end equ     RDL_VARIABLES+20        ; in new, of the last field that was changed; at first, outside new
rdl_v_a6        equ     RDL_VARIABLES+24
rdl_v_stack     equ     RDL_VARIABLES+28
rdl_v_checks    equ     RDL_VARIABLES+32        ; old's CRC and new's
rdl_v_base      equ     RDL_VARIABLES+36        ; base-old
rdl_v_upper     equ     RDL_VARIABLES+40        ; the range that a search tries first
rdl_v_near      equ     RDL_VARIABLES+44        ; the range to which the last short branch led
rdl_v_field     equ     RDL_VARIABLES+48        ; a candidate, as it would be if it moved
rdl_v_rebase    equ     RDL_VARIABLES+52        ; word: rebase+old-new
rdl_v_steps     equ     RDL_VARIABLES+54        ; word: where a search goes on
rdl_v_wide      equ     RDL_VARIABLES+56        ; word: 1 or 0
rdl_v_header    equ     RDL_VARIABLES+58        ; byte
rdl_v_maps      equ     RDL_VARIABLES+59        ; byte
rdl_v_lone      equ     RDL_VARIABLES+60        ; byte: not 0 where a copy ends on an even byte

Patch_RDelta:
        moveq   #-1,d5
        movem.l d0-d1/d5/a1-a3/a6-a7,rdl_v_old_size(a3)
        bsr.w   RDelta_GetByte
        move.b  d0,rdl_v_header(a3)
        moveq   #-15,d7                 ; all but R, K and wide
        and.b   d0,d7
        subi.b  #$a0,d7                 ; version 1, plain or wide
        bne.s   rdl_bad
        move.b  d7,rdl_v_maps(a3)
        moveq   #-128,d7                ; no bits unread
        andi.w  #2,d0
        lsr.w   #1,d0
        move.w  d0,rdl_v_wide(a3)
        lea     rdl_v_checks(a3),a5
        moveq   #3,d2
rdl_read_checks:
        bsr.w   RDelta_GetByte
        move.b  d0,(a5)+
        dbra    d2,rdl_read_checks
        bsr.w   rdl_make_tables

        moveq   #RDL_DISTANCE,d4        ; the size of old
        bsr.w   rdl_number
        btst    #2,rdl_v_header(a3)     ; K
        beq.s   rdl_check_size
        moveq   #10,d0
        asl.l   d0,d4
        bvs.s   rdl_wrong_old
rdl_check_size:
        cmp.l   rdl_v_old_size(a3),d4
        bhi.s   rdl_wrong_old
        move.l  d4,rdl_v_old_size(a3)
        movea.l a1,a5
        bsr.w   rdl_crc
        cmp.w   rdl_v_checks(a3),d2
        bne.s   rdl_wrong_old

        moveq   #RDL_JUMP,d4
        bsr.w   rdl_number
        move.l  rdl_v_old_size(a3),d0
        eor.l   d0,d4                   ; the size of new
        moveq   #4,d0
        cmp.l   rdl_v_end(a3),d4
        bhi.s   rdl_return
        add.l   a2,d4
        move.l  d4,rdl_v_end(a3)
        bra.s   rdl_set_0

rdl_wrong_old:
        moveq   #2,d0
        bra.s   rdl_return
rdl_bad:
        moveq   #1,d0
rdl_return:
        movem.l rdl_v_a6(a3),a6-a7      ; from any depth
        rts

rdl_finish:
        movea.l rdl_v_new(a3),a5
        move.l  a2,d4
        sub.l   a5,d4
        bsr.w   rdl_crc
        moveq   #3,d0
        cmp.w   rdl_v_checks+2(a3),d2
        bne.s   rdl_return
        moveq   #0,d0
        bra.s   rdl_return

; ---- Instructions

rdl_raw:
        bsr.w   RDelta_GetByte
        move.b  d0,d4
        bra.s   rdl_append

rdl_literal:
        btst    #3,rdl_v_header(a3)     ; R
        bne.s   rdl_raw
        lea     RDL_LITERALS(a3),a5
        move.w  a2,d0                   ; the trees start alike, so the address's parity serves for t's
        and.w   rdl_v_wide(a3),d0
        beq.s   rdl_tree_chosen
        lea     256(a5),a5
rdl_tree_chosen:
        moveq   #1,d4
        moveq   #4,d3
        lea     256(a6),a6
        bsr.w   rdl_tree
        lea     -256(a6),a6
rdl_append:
        move.b  d4,(a2)+
        addq.l  #1,a1
rdl_set_0:
        lea     RDL_OPS(a3),a5
; Run the next instruction, whose op comes from the set at a5.
rdl_next:
        cmpa.l  rdl_v_end(a3),a2
        beq.s   rdl_finish
        bsr.w   rdl_decide
        bcs.s   rdl_literal
        bsr.w   rdl_decide
        bcs.w   rdl_resume
        bsr.w   rdl_decide
        bcs.s   rdl_recall
        bsr.w   rdl_decide
        bcs.w   rdl_seek
        bsr.w   rdl_decide
        bcs.s   rdl_repeat
        bsr.w   rdl_decide
        bcc.w   rdl_map
        moveq   #0,d4                   ; ADD
        bsr.s   rdl_check_old
        moveq   #RDL_SMALL,d4
        bsr.w   rdl_signed
        add.b   (a1),d4
        bra.s   rdl_append

rdl_recall:
        moveq   #RDL_DISTANCE,d4
        bsr.w   rdl_number
        not.l   d4
        move.l  d4,rdl_v_distance(a3)
rdl_repeat:
        moveq   #RDL_NEW_LENGTH,d4
        bsr.s   rdl_length
        movea.l a2,a5
        adda.l  rdl_v_distance(a3),a5
        cmpa.l  rdl_v_new(a3),a5
        bmi.s   rdl_refuse              ; by the sign, as a5 may have wrapped below 0
        bsr.s   rdl_block
        lea     RDL_OPS+12(a3),a5
        bra.s   rdl_next

; d4 = a length from the set d4, less 1.
rdl_length:
        bsr.w   rdl_number
        move.l  rdl_v_end(a3),d0
        sub.l   a2,d0
        subq.l  #1,d4
        bcc.s   rdl_below
        add.l   d0,d4                   ; 0 means the rest of new
        rts

; Refuse the patch unless d4+1 bytes at the cursor lie in old.
rdl_check_old:
        move.l  rdl_v_old(a3),d0
        sub.l   a1,d0
        bgt.s   rdl_refuse
        add.l   rdl_v_old_size(a3),d0
; Refuse the patch unless d4 is below d0.
rdl_below:
        cmp.l   d0,d4
        bge.s   rdl_refuse
        rts
rdl_refuse:
        bra.w   rdl_bad

; Append d4+1 bytes from a5, as they are.
rdl_block:
        lea     1(a1,d4.l),a1
        moveq   #16,d0
        bra.s   rdl_block_more
rdl_block_many:
        rept    16
        move.b  (a5)+,(a2)+
        endr
rdl_block_more:
        sub.l   d0,d4
        bcc.s   rdl_block_many
        add.w   d0,d4
rdl_block_byte:
        move.b  (a5)+,(a2)+
        dbra    d4,rdl_block_byte
        rts

rdl_unmapped:
        movea.l a1,a5
        bsr.s   rdl_block
        bra.w   rdl_set_1

rdl_seek:
        moveq   #RDL_JUMP,d4
        bsr.w   rdl_signed
        adda.l  d4,a1
        moveq   #RDL_OLD_LENGTH,d4
        bra.s   rdl_from_old
rdl_resume:
        moveq   #RDL_RUN,d4
rdl_from_old:
        bsr.s   rdl_length
        bsr.s   rdl_check_old
        tst.b   rdl_v_maps(a3)
        beq.s   rdl_unmapped            ; no field is a candidate

; ---- A copy that looks for fields, a word a turn. d4 counts the words after this one, and d2 is the context;
; d3 and d1 are the word's bytes, the first as an offset among the hashes.

        moveq   #0,d2
        move.w  #RDL_HASHES,d3
        move.l  a2,d0
        sub.l   rdl_v_new(a3),d0
        btst    #0,d0
        bne.s   rdl_odd_start
        addq.l  #1,d4
        lsr.l   #1,d4
        scs     rdl_v_lone(a3)
        tst.l   d0
        beq.w   rdl_even
        cmpa.l  rdl_v_field_end(a3),a2  ; fields end at even t, so they shape no later context
        beq.s   rdl_after_field
        move.b  -1(a2),d1
        move.b  -2(a2),d3
        move.b  0(a3,d3.w),d2
        add.b   d2,d2
        add.b   d1,d2
        bra.w   rdl_even
rdl_odd_start:
        lsr.l   #1,d4
        scs     rdl_v_lone(a3)
        move.b  -1(a2),d3
        move.b  (a1)+,d1
        bra.s   rdl_odd

rdl_long:
        tst.l   d4
        beq.s   rdl_keep_even
        move.w  d1,d0
        swap    d0
        move.b  (a1),d0
        lsl.w   #8,d0
        move.b  1(a1),d0
        cmp.l   RDL_RANGES+8(a3),d0
        bcs.s   rdl_keep_even           ; as small numbers do, it lies below every range
        bsr.w   rdl_search
        move.l  4(a5),d1
        beq.s   rdl_no_field
        add.l   d1,d0
        move.l  d0,rdl_v_field(a3)
        bsr.w   rdl_flag
        bcc.s   rdl_no_field
        lea     rdl_v_field(a3),a5
        add.b   (a5)+,d3
        move.b  d3,(a2)+
        move.b  (a5)+,(a2)+
        addq.l  #2,a1
        subq.l  #1,d4
rdl_put_word:
        move.b  (a5)+,(a2)+
rdl_put_byte:
        move.b  (a5),(a2)+
        addq.b  #4,0(a3,d2.w)           ; the flag joins the history
        move.l  a2,rdl_v_field_end(a3)
rdl_after_field:
        st      d2
        bra.s   rdl_even

rdl_suspect:
        moveq   #3,d0
        and.b   0(a3,d2.w),d0
        beq.s   rdl_long
        subq.b  #2,d0
        bls.s   rdl_word
        bra.s   rdl_keep_even           ; kind 3 is for odd t

rdl_no_field:
        move.b  -1(a1),d1
        bra.s   rdl_keep_even
rdl_scan:
        move.b  (a1)+,d3
        move.b  (a1)+,d1
        move.b  0(a3,d1.w),d0
        add.b   d0,d0
        or.b    0(a3,d2.w),d0
        bmi.s   rdl_suspect             ; most longs point into a bank where nothing moves
rdl_keep_even:
        move.b  d3,(a2)+
rdl_odd:
        move.b  0(a3,d3.w),d2
        add.b   d2,d2
        bcs.s   rdl_byte
rdl_keep_odd:
        move.b  d1,(a2)+
        add.b   d1,d2
rdl_even:
        dbra    d4,rdl_scan
        subi.l  #$10000,d4
        bcc.s   rdl_scan
        tst.b   rdl_v_lone(a3)
        beq.s   rdl_set_1
        move.b  (a1)+,(a2)+             ; a lone even byte is too short for a field
rdl_set_1:
        lea     RDL_OPS+6(a3),a5
        bra.w   rdl_next

rdl_word:
        move.b  d3,rdl_v_field(a3)
        move.b  d1,rdl_v_field+1(a3)
        movea.w rdl_v_field(a3),a5
        tst.b   d0
        bne.s   rdl_absolute_word
        lea     -2(a1,a5.l),a5
        move.l  a5,d0
        add.l   rdl_v_base(a3),d0
        bsr.w   rdl_search_24_bits
        move.w  a1,d0
        sub.w   a2,d0
        sub.w   rdl_v_rebase(a3),d0
        subq.w  #2,d0
        add.w   6(a5),d0
rdl_word_change:
        beq.s   rdl_no_field
        add.w   d0,rdl_v_field(a3)
        bsr.w   rdl_flag
        bcc.s   rdl_no_field
        lea     rdl_v_field(a3),a5
        bra.w   rdl_put_word
rdl_absolute_word:
        move.l  a5,d0
        bsr.s   rdl_search_24_bits
        move.w  6(a5),d0
        bra.s   rdl_word_change

rdl_byte:                               ; its target is seldom far from the last one's
        move.b  d1,d0
        ext.w   d0
        ext.l   d0
        add.l   a1,d0
        add.l   rdl_v_base(a3),d0
        movea.l rdl_v_near(a3),a5
        cmp.l   (a5),d0
        bcs.s   rdl_far_branch
        cmp.l   8(a5),d0
        bcc.s   rdl_far_branch
rdl_byte_change:
        move.w  a1,d0
        sub.w   a2,d0
        sub.w   rdl_v_rebase(a3),d0
        add.w   6(a5),d0
        subq.b  #1,d0
        beq.w   rdl_keep_odd
        add.b   d1,d0
        move.b  d0,rdl_v_field(a3)
        move.b  d3,d2
        bsr.s   rdl_flag
        lea     rdl_v_field(a3),a5
        bcs.w   rdl_put_byte
        move.b  -1(a1),d1
        move.b  0(a3,d3.w),d2
        add.b   d2,d2
        bra.w   rdl_keep_odd
rdl_far_branch:
        bsr.s   rdl_search_24_bits
        move.l  a5,rdl_v_near(a3)
        move.b  -1(a1),d1
        bra.s   rdl_byte_change

rdl_search_24_bits:
        andi.l  #$ffffff,d0
; a5 = the range of the address d0. The first step leaves a power of two of them, which the others halve.
rdl_search:
        move.w  rdl_v_steps(a3),d1
        movea.l rdl_v_upper(a3),a5
        cmp.l   (a5),d0
        bcc.s   rdl_halve
        lea     RDL_RANGES(a3),a5
rdl_halve:
        jmp     rdl_of_64(pc,d1.w)
rdl_of_64:
        cmp.l   256(a5),d0
        bcs.s   rdl_of_32
        lea     256(a5),a5
rdl_of_32:
        cmp.l   128(a5),d0
        bcs.s   rdl_of_16
        lea     128(a5),a5
rdl_of_16:
        cmp.l   64(a5),d0
        bcs.s   rdl_of_8
        lea     64(a5),a5
rdl_of_8:
        cmp.l   32(a5),d0
        bcs.s   rdl_of_4
        lea     32(a5),a5
rdl_of_4:
        cmp.l   16(a5),d0
        bcs.s   rdl_of_2
        lea     16(a5),a5
rdl_of_2:
        cmp.l   8(a5),d0
        bcs.s   rdl_of_1
        lea     8(a5),a5
rdl_of_1:
        rts

; ---- Decisions and numbers

; Decides the flag of the context d2 into the carry, and makes room for it in the history.
rdl_flag:
        lea     0(a3,d2.w),a5
        moveq   #$3f,d0
        and.b   (a5),d0
        moveq   #4*7,d1                 ; double the history's low three bits; its 8 stays once set
        and.b   d0,d1
        eor.b   d1,(a5)
        add.b   d1,d1
        or.b    d1,(a5)
        lea     RDL_FLAGS(a3),a5
        adda.w  d0,a5
; X and C = a decision with the model at a5, which moves on to the next. Changes d0 and d1.
rdl_decide:
        tst.b   d5
        bpl.s   rdl_weigh
rdl_widen:
        add.b   d7,d7
        beq.s   rdl_refill_to_widen
rdl_shift_in:
        addx.b  d6,d6
        add.b   d5,d5
        bmi.s   rdl_widen               ; top is under 128
rdl_weigh:
        move.b  (a5),d1
        cmpi.b  #64,d5
        bcs.s   rdl_high
        move.b  RDL_LOW(a4,d1.w),d0
        add.b   d0,d6
        bcs.s   rdl_unlikely
rdl_likely:
        add.b   d0,d5
        move.b  0(a6,d1.w),(a5)+
        add.b   d1,d1
        rts
rdl_high:
        move.b  RDL_HIGH(a4,d1.w),d0
        add.b   d0,d6
        bcc.s   rdl_likely
rdl_unlikely:                           ; the value lies in the share d0
        neg.b   d0
        move.b  d0,d5
        add.b   d0,d6
        move.b  d1,d0
        bmi.s   rdl_unlikely_0
        not.b   d0
        lsr.b   #3,d0
        add.b   d0,(a5)+
        subi.b  #$80,d1                 ; always borrows
        rts
rdl_unlikely_0:
        lsr.b   #3,d0
        sub.b   d0,(a5)+                ; never does
        rts
rdl_refill_to_widen:
        bsr.s   rdl_refill
        bra.s   rdl_shift_in

; Refill d7, whose last 1 has just gone into X. Returns its first bit in X and C. Changes d0.
rdl_refill:
        if      RDL_STREAM
        bsr.w   RDelta_GetByte
        move.b  d0,d7
        ori.b   #$10,ccr
        else
        move.b  (a0)+,d7
        endc
        addx.b  d7,d7
        rts

; Decides with the node d4 of the tree at a5, at the rate d3, and on down until its leading 1 is shifted out.
rdl_tree:
        tst.b   d5
        bpl.s   rdl_tree_weigh
        bra.s   rdl_tree_widen
rdl_tree_refill:
        bsr.s   rdl_refill
        bra.s   rdl_tree_shift_in
rdl_tree_done:
        add.b   d0,d5
        rts
rdl_tree_high:
        move.b  RDL_HIGH(a4,d1.w),d0
        add.b   d0,d6
        bcs.s   rdl_tree_unlikely
rdl_tree_likely:
        move.b  0(a6,d1.w),0(a5,d4.w)
        add.b   d1,d1
        addx.b  d4,d4
        bcs.s   rdl_tree_done
        add.b   d0,d5
        bpl.s   rdl_tree_weigh
rdl_tree_widen:
        add.b   d7,d7
        beq.s   rdl_tree_refill
rdl_tree_shift_in:
        addx.b  d6,d6
        add.b   d5,d5
        bmi.s   rdl_tree_widen
rdl_tree_weigh:
        move.b  0(a5,d4.w),d1
        cmpi.b  #64,d5
        bcs.s   rdl_tree_high
        move.b  RDL_LOW(a4,d1.w),d0
        add.b   d0,d6
        bcc.s   rdl_tree_likely
rdl_tree_unlikely:
        sub.b   d0,d6
        neg.b   d0
        move.b  d0,d5
        tst.b   d1
        bmi.s   rdl_tree_unlikely_0
        not.b   d1
        lsr.b   d3,d1
        add.b   d1,0(a5,d4.w)
        add.b   d4,d4
        bcs.s   rdl_tree_ends_in_1
        addq.b  #1,d4
        bra.s   rdl_tree_widen
rdl_tree_ends_in_1:
        addq.b  #1,d4
        rts
rdl_tree_unlikely_0:
        lsr.b   d3,d1
        sub.b   d1,0(a5,d4.w)
        add.b   d4,d4
        bcc.s   rdl_tree_widen
        rts

; d4 = a number from the set d4. Changes d0 to d3, and a5.
rdl_number:
        lea     RDL_MODELS(a3),a5
        moveq   #3,d3
        moveq   #0,d2                   ; the length
rdl_group:
        bsr.s   rdl_tree
        moveq   #7,d0
        and.b   d4,d0
        add.b   d0,d2
        subq.b  #7,d0
        beq.s   rdl_next_group
        lsr.b   #3,d4
        andi.b  #28,d4
        adda.w  d4,a5                   ; the set's model of the lowest bit
        move.l  d2,d4
        subq.w  #2,d2
        bcs.s   rdl_number_done         ; 0 and 1 are their own lengths
        moveq   #1,d4
        sub.w   rdl_v_wide(a3),d2
        bcs.s   rdl_lowest
rdl_mantissa_bit:
        add.b   d7,d7
        beq.s   rdl_refill_mantissa
rdl_append_bit:
        addx.l  d4,d4
        dbra    d2,rdl_mantissa_bit
        tst.w   rdl_v_wide(a3)
        beq.s   rdl_number_done
rdl_lowest:
        bsr.w   rdl_decide
        addx.l  d4,d4
rdl_number_done:
        rts
rdl_refill_mantissa:
        bsr.w   rdl_refill
        bra.s   rdl_append_bit
rdl_next_group:
        lsr.b   #3,d4
        addi.b  #33,d4
        cmpi.b  #28,d2
        bne.s   rdl_group
rdl_too_many:
        bra.w   rdl_bad

; d4 = a signed number from the set d4.
rdl_signed:
        bsr.s   rdl_number
        tst.l   d4
        beq.s   rdl_number_done         ; 0 has no sign bit
        bsr.s   rdl_bit
        bcc.s   rdl_number_done
        neg.l   d4
        rts

; X and C = the next bit.
rdl_bit:
        add.b   d7,d7
        beq.w   rdl_refill
        rts

; ---- Maps

; d4 = one of a MAP's counts.
rdl_count:
        moveq   #RDL_SMALL,d4
        bsr.s   rdl_number
        moveq   #RDL_MAX_COUNT+1,d0
        bra.w   rdl_below

rdl_map:
        addq.b  #1,rdl_v_maps(a3)
        beq.s   rdl_too_many            ; the 256th
        moveq   #RDL_DISTANCE,d4
        bsr.w   rdl_number
        sub.l   rdl_v_old(a3),d4
        move.l  d4,rdl_v_base(a3)
        moveq   #RDL_JUMP,d4
        bsr.s   rdl_signed
        add.w   rdl_v_old+2(a3),d4
        sub.w   rdl_v_new+2(a3),d4
        move.w  d4,rdl_v_rebase(a3)
        bsr.s   rdl_count
        movem.l d4/a2,-(sp)
        lea     RDL_RANGES(a3),a2
        move.l  a2,rdl_v_near(a3)
        moveq   #0,d0
        move.l  d0,(a2)+
        move.l  d0,(a2)+

        addq.w  #1,d4                   ; plan the search, for as many ranges and the first
        moveq   #64,d0
        moveq   #0,d1
rdl_fewer_steps:
        cmp.w   d0,d4
        bcc.s   rdl_steps_known
        lsr.w   #1,d0
        addi.w  #rdl_of_32-rdl_of_64,d1
        bra.s   rdl_fewer_steps
rdl_steps_known:
        move.w  d1,rdl_v_steps(a3)
        sub.w   d0,d4
        lsl.w   #3,d4
        lea     -8(a2,d4.w),a5
        move.l  a5,rdl_v_upper(a3)
        bra.s   rdl_more_ranges

rdl_range:
        moveq   #RDL_DISTANCE,d4
        bsr.w   rdl_number
        add.l   -8(a2),d4               ; the last start
        move.l  d4,(a2)+
        move.l  #1<<24,d0
        bsr.w   rdl_below
        bsr.s   rdl_mark_banks
        moveq   #RDL_JUMP,d4
        bsr.w   rdl_signed
        add.l   -8(a2),d4               ; the last move
        lsl.l   #8,d4                   ; it has 24 bits
        asr.l   #8,d4
        move.l  d4,(a2)+
rdl_more_ranges:
        subq.l  #1,(sp)
        bcc.s   rdl_range
        move.l  #$ffffff,(a2)+
        bsr.s   rdl_mark_banks
        movem.l (sp)+,d4/a2

        bsr.w   rdl_count
        bra.s   rdl_more_kinds
rdl_kind:
        bsr.w   RDelta_GetByte
        move.b  d0,d1
        lea     0(a3,d1.w),a5
        moveq   #1,d2                   ; the history
        bsr.w   rdl_bit
        addx.b  d2,d2
        bsr.w   rdl_bit
        addx.b  d2,d2
        andi.b  #$40,(a5)
        or.b    d2,(a5)
        bclr    #7,RDL_HASHES(a5)
        subq.b  #4,d2
        beq.s   rdl_more_kinds
        bset    #7,(a5)
        subq.b  #3,d2
        bne.s   rdl_more_kinds
        bset    #7,RDL_HASHES(a5)
rdl_more_kinds:
        dbra    d4,rdl_kind
        bra.w   rdl_set_0

; If the range before the start that has just been stored moves, mark its banks. Earlier maps' marks only cost time.
rdl_mark_banks:
        tst.l   -8(a2)
        beq.s   rdl_marked
        move.w  -12(a2),d1
rdl_mark_bank:
        bset    #6,0(a3,d1.w)
        cmp.w   -4(a2),d1
        beq.s   rdl_marked
        addq.w  #1,d1
        bra.s   rdl_mark_bank
rdl_marked:
        rts

; ---- Tables and checks

rdl_make_tables:
        lea     RDL_LITERALS(a3),a5
        move.l  #$7f7f7f7f,d0           ; even odds
        move.w  #(RDL_RANGES-RDL_LITERALS)/4-1,d1
rdl_fresh_models:
        move.l  d0,(a5)+
        dbra    d1,rdl_fresh_models
        movea.l a3,a5
        moveq   #0,d0
        move.w  #255,d1
rdl_fresh_context:
        move.b  d0,RDL_HASHES(a5)
        move.b  #4,(a5)+                ; no flags yet, and kind 0
        addq.b  #5,d0
        andi.b  #$7f,d0
        dbra    d1,rdl_fresh_context

        lea     RDL_SHARES(a3),a4
        lea     RDL_IF_LIKELY(a3),a6
        lea     256(a6),a5
        moveq   #127,d1                 ; a doubt,
        move.w  #128,d2                 ; and its complement
rdl_next_doubt:
        move.w  d1,d3
        lsl.w   #2,d3
        add.w   d1,d3
        moveq   #10,d0                  ; the share comes to (5*doubt+10)>>3,
        add.w   d3,d0
        lsr.w   #3,d0
        move.b  d0,RDL_LOW(a4,d1.w)
        move.b  d0,RDL_LOW(a4,d2.w)
        moveq   #11,d0                  ; or (7*doubt+11)>>3 from a top of 192
        add.w   d3,d0
        add.w   d1,d0
        add.w   d1,d0
        lsr.w   #3,d0
        move.b  d0,RDL_HIGH(a4,d1.w)
        move.b  d0,RDL_HIGH(a4,d2.w)
        move.b  d1,d3
        beq.s   rdl_certain             ; a doubt of 0 stays
        move.b  d2,d3
        asr.b   #3,d3                   ; -(doubt>>3)-1
rdl_certain:
        move.b  d3,d0
        add.b   d1,d0
        move.b  d0,0(a6,d1.w)
        not.b   d0
        move.b  d0,0(a6,d2.w)
        asr.b   #1,d3
        add.b   d1,d3
        move.b  d3,0(a5,d1.w)
        not.b   d3
        move.b  d3,0(a5,d2.w)
        addq.w  #1,d2
        dbra    d1,rdl_next_doubt
        moveq   #0,d1
        rts

; d2.w = the CRC of d4 bytes at a5.
;
; The polynomial's 32nd power has terms only at whole longs, 4, 11 and 16 of them below the first. So all but the
; last 16 longs are divided by that, with no shifts: q[i] = data[i] ^ q[i-4] ^ q[i-11] ^ q[i-16]. Registers hold
; the last five q, and a ring of two halves holds q[i] ^ q[i-5].
rdl_crc:
        movem.l d5-d7/a1-a2/a4,-(sp)
        add.l   a5,d4                   ; the end
        moveq   #-1,d2
        lea     1+24+64(a5),a1
        cmp.l   a1,d4
        bcs.w   rdl_crc_rest
        move.w  a5,d0
        lsr.b   #1,d0
        bcc.s   rdl_crc_aligned
        move.b  (a5)+,d0
        bsr.w   rdl_crc_byte
rdl_crc_aligned:
        subi.l  #24+64,d4
        lea     RDL_RING+48(a3),a4
        moveq   #0,d1
        moveq   #11,d0
rdl_crc_clear:
        move.l  d1,-(a4)
        dbra    d0,rdl_crc_clear
        lea     24(a4),a2               ; the other half
        lea     4(a4),a1
        move.w  d2,(a1)
        movem.l (a2),d2-d3/d5-d6
rdl_crc_longs:
        move.l  (a5)+,d0
        move.l  (a1)+,d7
        eor.l   d7,d0
        eor.l   d2,d0
        eor.l   d0,d1
        move.l  d1,(a4)+
        move.l  (a5)+,d1
        move.l  (a1)+,d7
        eor.l   d7,d1
        eor.l   d3,d1
        eor.l   d1,d2
        move.l  d2,(a4)+
        move.l  (a5)+,d2
        move.l  (a1)+,d7
        eor.l   d7,d2
        eor.l   d5,d2
        eor.l   d2,d3
        move.l  d3,(a4)+
        move.l  (a5)+,d3
        move.l  (a1)+,d7
        eor.l   d7,d3
        eor.l   d6,d3
        eor.l   d3,d5
        move.l  d5,(a4)+
        move.l  (a5)+,d5
        move.l  (a1)+,d7
        eor.l   d7,d5
        eor.l   d0,d5
        eor.l   d5,d6
        move.l  d6,(a4)+
        movea.l a2,a1
        move.l  (a5)+,d6
        move.l  (a1)+,d7
        eor.l   d7,d6
        eor.l   d1,d6
        eor.l   d6,d0
        move.l  d0,(a4)+
        exg     a2,a4
        lea     -24(a2),a2
        cmp.l   a5,d4
        bcc.s   rdl_crc_longs

        lea     RDL_RING+48(a3),a4      ; what the division adds to the next 16 longs
        movem.l d1-d3/d5-d6,44(a4)
        rept    5
        move.l  (a1)+,(a4)+
        endr
        rept    6
        move.l  (a2)+,(a4)+
        endr
        lea     -44(a4),a4
        eor.l   d2,(a4)
        eor.l   d3,4(a4)
        eor.l   d5,8(a4)
        eor.l   d6,12(a4)
        moveq   #0,d2
        moveq   #63,d5
rdl_crc_remainder:
        move.b  (a5)+,d0
        move.b  (a4)+,d3
        eor.b   d3,d0
        bsr.s   rdl_crc_byte
        dbra    d5,rdl_crc_remainder
        addi.l  #24+64,d4
        bra.s   rdl_crc_rest
rdl_crc_next:
        move.b  (a5)+,d0
        bsr.s   rdl_crc_byte
rdl_crc_rest:
        cmp.l   a5,d4
        bne.s   rdl_crc_next
        moveq   #0,d1
        movem.l (sp)+,d5-d7/a1-a2/a4
        rts

; Takes d0.b into the CRC d2.
rdl_crc_byte:
        ror.w   #8,d2
        eor.b   d2,d0
        moveq   #0,d3
        move.b  d0,d3
        lsr.b   #4,d0
        eor.b   d0,d3                   ; the quotient,
        move.b  d3,d2
        lsl.w   #5,d3
        eor.w   d3,d2
        lsl.w   #7,d3
        eor.w   d3,d2                   ; times $1021
        rts

        if      RDL_STREAM
        else
RDelta_GetByte:
        move.b  (a0)+,d0
        rts
        endc
