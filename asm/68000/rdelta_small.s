; rdelta decoder, 68000, small. Runs from ROM.
;
; In:       a0 patch, a1 old, a2 new, a3 work memory (even)
;           d0.l bytes that may be read at old, d1.l bytes that may be written at new
; Out:      d0.b status, a2 end of new
; Clobbers: d1-d7, a0, a1, a3-a5
; Stack:    74 bytes
; Memory:   1,536 bytes at a3
;
; Status: 0 done, 1 bad patch, 2 wrong old, 3 wrong new, 4 new needs more room.
; Takes wide and plain patches. The header, old and the room are checked before new is touched.
; Whatever the patch holds, copies read only old and what has been written of new. A start that does not
; fit, and a MAP in a plain patch, are left to the CRC of new.
;
; Throughout:   a1 cursor        a2 next byte of new    a3 contexts    a6 variables    d3 rate
;               d5.b -1-top      d6.b value-1-top; above it, the header's bits
;               d7.b the unread bits, then a 1
;
; The routines are in the order that keeps most branches short.

; 1 leaves RDelta_GetByte out. Yours must lie within 31 KB, return the patch's next byte in d0.b, and keep
; d1-d7 and a1-a6; nothing else uses a0. Add what it pushes to the stack given above.
RDL_STREAM      equ     0

RDL_WORK_SIZE   equ     1536
RDL_MAX_COUNT   equ     80              ; of ranges, and of kinds, in a MAP
RDL_STRIDE      equ     6*6             ; a search skips six ranges at a time

; Work memory, from the contexts. A context is 4*history+kind. Bit 7 of context n has another job: it is
; clear only if no address in the 64 KB bank n moves.
RDL_LITERALS    equ     -764            ; two trees, 256 bytes apart
RDL_OPS         equ     -252            ; three sets of 6
RDL_SETS        equ     -118            ; the fifth of six sets of 29: lowest, then four trees
RDL_FLAGS       equ     -64             ; indexed by a context, which is 4 or more
RDL_RANGES      equ     256+RDL_STRIDE  ; 24 bits of start, 24 of move; a stride of zeros below ends searches

; The sets of numbers, from RDL_SETS.
RDL_SMALL       equ     -4*29
RDL_DISTANCE    equ     -3*29
RDL_JUMP        equ     -2*29
RDL_NEW_LENGTH  equ     -29
RDL_RUN         equ     0
RDL_OLD_LENGTH  equ     29

; The sets of ops, as rdl_next takes them.
RDL_OPS_0       equ     RDL_OPS+128-1
RDL_OPS_1       equ     RDL_OPS_0+6
RDL_OPS_2       equ     RDL_OPS_0+12

; The header's bits in d6.
RDL_WIDE        equ     8
RDL_KILOBYTES   equ     9
RDL_RAW         equ     10

; Variables, from a6. Only what a MAP brings about reads the first three.
rdl_v_map_end   equ     -4              ; past the last range
rdl_v_base      equ     -8              ; base-old
rdl_v_rebase    equ     -10             ; word: rebase+old-new
rdl_v_field_end equ     -14             ; in new, of the last field that was changed; at first, outside new
rdl_v_new       equ     -18
rdl_v_old       equ     -22
rdl_v_distance  equ     -26             ; negated
rdl_v_end       equ     -30             ; of new; at first, the room
rdl_v_old_size  equ     -34
rdl_v_new_crc   equ     -36             ; word; below it, at (sp), old's CRC and then the count of MAPs

Patch_RDelta:
        link    a6,#-10
        moveq   #-1,d5
        movem.l d0-d1/d5/a1-a3,-(sp)    ; rdl_v_old_size to rdl_v_field_end
        bsr.w   rdl_get
        move.b  d0,d6
        moveq   #-15,d7                 ; all but R, K and wide
        and.b   d0,d7
        subi.b  #$a0,d7                 ; version 1, plain or wide; leaves no bits unread
        bne.w   rdl_bad
        lsl.w   #7,d6                   ; the first decision shifts a whole byte into d6.b
        moveq   #32,d2
        bsr.w   rdl_bits
        move.l  d4,-(sp)                ; both CRCs
        move.w  #-1-RDL_LITERALS,d0
rdl_reset_model:
        move.b  #$7f,(a3)+
        dbra    d0,rdl_reset_model

        bsr.w   rdl_distance            ; the size of old
        moveq   #2,d0
        btst    #RDL_KILOBYTES,d6
        beq.s   rdl_check_size
        moveq   #10,d1
        asl.l   d1,d4
        bvs.s   rdl_return
rdl_check_size:
        cmp.l   rdl_v_old_size(a6),d4
        bhi.s   rdl_return
        move.l  d4,rdl_v_old_size(a6)
        movea.l a1,a4
        add.l   a1,d4
        bsr.s   rdl_crc
        sub.w   d2,(sp)                 ; leaves 0: no MAPs yet
        bne.s   rdl_return
rdl_reset_context:
        move.b  #4,-(a5)
        clr.b   256(a5)                 ; for the zeros below the ranges
        cmpa.l  a3,a5
        bne.s   rdl_reset_context

        moveq   #RDL_JUMP,d2
        bsr.w   rdl_number
        move.l  rdl_v_old_size(a6),d0
        eor.l   d0,d4                   ; the size of new
        moveq   #4,d0
        cmp.l   rdl_v_end(a6),d4
        bhi.s   rdl_return
        add.l   a2,d4
        move.l  d4,rdl_v_end(a6)
        bra.w   rdl_set_0

; d2.w = the CRC from a4 up to d4. Keeps d0. Its tables, at a3 and a5 = a3+256, overwrite contexts and ranges.
rdl_crc:
        movea.l a3,a5
        moveq   #0,d1
rdl_crc_entry:
        move.w  d1,d2
        lsr.b   #4,d2
        eor.b   d1,d2                   ; the quotient,
        move.w  d2,d3
        lsl.w   #7,d3
        eor.w   d2,d3
        lsl.w   #5,d3
        eor.w   d3,d2                   ; times $1021
        move.b  d2,256(a5)
        lsr.w   #8,d2
        move.b  d2,(a5)+
        addq.b  #1,d1
        bne.s   rdl_crc_entry
        moveq   #-1,d2                  ; the high byte
        moveq   #-1,d3                  ; the low byte
        bra.s   rdl_crc_more
rdl_crc_byte:
        move.b  (a4)+,d1
        eor.b   d2,d1
        move.b  (a3,d1.w),d2
        eor.b   d3,d2
        move.b  (a5,d1.w),d3
rdl_crc_more:
        cmp.l   a4,d4
        bne.s   rdl_crc_byte
        lsl.w   #8,d2
        move.b  d3,d2
        rts

rdl_bad:
        moveq   #1,d0
rdl_return:
        unlk    a6                      ; from any depth
        rts

; d4 = a length from set d2, less 1.
rdl_length:
        bsr.w   rdl_number
        move.l  rdl_v_end(a6),d0
        sub.l   a2,d0
        subq.l  #1,d4
        bcc.s   rdl_below
        add.l   d0,d4                   ; 0 means the rest of new
; Refuse the patch unless d4 is below d0.
rdl_below:
        cmp.l   d0,d4
        bge.s   rdl_bad
        rts

rdl_raw:
        bsr.w   rdl_get
        move.b  d0,d4
        bra.s   rdl_append

rdl_finish:
        movea.l rdl_v_new(a6),a4
        move.l  a2,d4
        bsr.s   rdl_crc
        moveq   #3,d0
        cmp.w   rdl_v_new_crc(a6),d2
        bne.s   rdl_return
        moveq   #0,d0
        bra.s   rdl_return

rdl_recall:
        bsr.w   rdl_distance
        not.l   d4
        move.l  d4,rdl_v_distance(a6)
rdl_repeat:
        moveq   #RDL_NEW_LENGTH,d2
        bsr.s   rdl_length
        movea.l a2,a4
        adda.l  rdl_v_distance(a6),a4
        cmpa.l  rdl_v_new(a6),a4
        bmi.s   rdl_bad                 ; by the sign, as a4 may have wrapped below 0
rdl_from_new:
        move.b  (a4)+,(a2)+
        addq.l  #1,a1
        subq.l  #1,d4
        bcc.s   rdl_from_new
        moveq   #RDL_OPS_2,d0
        bra.s   rdl_next

; As rdl_length, for a copy from old.
rdl_old_length:
        bsr.s   rdl_length
; Refuse the patch unless d4+1 bytes at the cursor lie in old.
rdl_check_old:
        move.l  rdl_v_old(a6),d0
        sub.l   a1,d0
        bgt.s   rdl_bad
        add.l   rdl_v_old_size(a6),d0
        bra.s   rdl_below

rdl_literal:
        btst    #RDL_RAW,d6
        bne.s   rdl_raw
        lea     RDL_LITERALS(a3),a5
        move.w  a2,d4                   ; the trees start alike, so the address's parity serves for t's
        lsl.w   #8,d4
        and.w   d6,d4
        andi.w  #1<<RDL_WIDE,d4
        addq.b  #1,d4
        moveq   #4,d3
rdl_literal_bit:
        bsr.w   rdl_node
        addx.b  d4,d4
        bcc.s   rdl_literal_bit
rdl_append:
        move.b  d4,(a2)+
        addq.l  #1,a1
rdl_set_0:
        moveq   #RDL_OPS_0,d0
; Run the next instruction, whose op comes from set d0.
rdl_next:
        cmpa.l  rdl_v_end(a6),a2
        beq.s   rdl_finish
        lea     -128(a3,d0.w),a4
        moveq   #3,d3
        moveq   #5,d2
rdl_op:
        addq.l  #1,a4
        bsr.w   rdl_decide
        dbcs    d2,rdl_op               ; d2 = 5-op
        subq.w  #4,d2
        bgt.s   rdl_literal
        beq.s   rdl_resume              ; with d2 = RDL_RUN
        addq.w  #2,d2
        bgt.s   rdl_recall
        beq.s   rdl_seek
        addq.w  #2,d2
        bgt.s   rdl_repeat
        bne.w   rdl_map
rdl_add:
        moveq   #0,d4
        bsr.s   rdl_check_old
        moveq   #RDL_SMALL,d2
        bsr.w   rdl_signed
        add.b   (a1),d4
        bra.s   rdl_append

rdl_seek:
        bsr.w   rdl_jump
        adda.l  d4,a1
        moveq   #RDL_OLD_LENGTH,d2
rdl_resume:
        bsr.s   rdl_old_length
        add.l   a2,d4                   ; d4 = the copy's last byte in new
        moveq   #0,d2                   ; d2 = the context, rebuilt from new
        move.l  a2,d0
        sub.l   rdl_v_new(a6),d0
        beq.s   rdl_even
        movea.l a2,a4
        move.b  -(a4),d2
        lsr.b   #1,d0
        bcs.s   rdl_odd
        move.b  d2,d1
        move.b  -(a4),d2
        cmpa.l  rdl_v_field_end(a6),a2  ; fields end at even t, so they shape no later context
        bne.s   rdl_mix
        bra.s   rdl_after_field

; d1.w = the word at the cursor; or the next word, with the last one above it.
rdl_read_word:
        movea.l a1,a4
rdl_read_more:
        swap    d1
        move.b  (a4)+,d1
        lsl.w   #8,d1
        move.b  (a4)+,d1
        rts

rdl_last:
        bne.s   rdl_set_1
        move.b  (a1)+,(a2)+             ; a lone even byte is too short for a field
rdl_set_1:
        moveq   #RDL_OPS_1,d0
        bra.s   rdl_next

; Append the field a5, from the byte at bit d0 down.
rdl_put_word:
        moveq   #8,d0
rdl_put:
        move.l  a5,d1
        lsr.l   d0,d1
        move.b  d1,(a2)+
        addq.l  #1,a1
        subq.b  #8,d0
        bcc.s   rdl_put
        addq.b  #4,(a3,d2.w)            ; the flag joins the history
rdl_after_field:
        move.l  a2,rdl_v_field_end(a6)
        st      d2
        bra.s   rdl_even

rdl_word:
        subq.l  #2,d0
        bhi.s   rdl_keep_even           ; kind 3 is for odd t
        bsr.s   rdl_read_word
        bsr.s   rdl_change
        tst.w   d1
        bsr.s   rdl_flag
        bcs.s   rdl_put_word
; A copy from old takes an even and an odd position a turn, and leaves this loop only for likely fields.
rdl_keep_even:
        move.b  (a1)+,d2
        move.b  d2,(a2)+
rdl_odd:
        moveq   #3,d0
        and.b   (a3,d2.w),d0
        subq.b  #2,d0
        bgt.s   rdl_byte
rdl_keep_odd:
        move.b  (a1)+,d1
        move.b  d1,(a2)+
rdl_mix:
        add.b   d2,d2
        add.b   d2,d1
        lsl.b   #2,d2
        add.b   d1,d2                   ; 10*d2+d1
rdl_even:
        cmp.l   a2,d4
        bls.s   rdl_last
        moveq   #3,d0
        and.b   (a3,d2.w),d0
        bne.s   rdl_word
        move.b  1(a1),d0
        tst.b   (a3,d0.w)
        bpl.s   rdl_keep_even           ; most longs point into a bank where nothing moves
rdl_long:
        move.l  a2,d0
        addq.l  #2,d0
        sub.l   d4,d0                   ; negative if the long fits
        bcc.s   rdl_keep_even
        bsr.s   rdl_read_word
        bsr.s   rdl_read_more
        bsr.s   rdl_change_long
        lsl.l   #8,d1
        asr.l   #8,d1                   ; the move is signed
        bsr.s   rdl_flag
        bcc.s   rdl_keep_even
        moveq   #24,d0
        bra.s   rdl_put

rdl_byte:
        move.b  (a1),d1
        ext.w   d1
        bsr.s   rdl_change
        tst.b   d1
        bsr.s   rdl_flag
        bcc.s   rdl_keep_odd
        moveq   #0,d0
        bra.s   rdl_put

; a5 = the value d1.w (or d1.l), and d1 = its change. d0 = kind-2 for a relative field; else it is negative.
rdl_change:
        ext.l   d1
rdl_change_long:
        movea.l d1,a5
        tst.l   d0
        bmi.s   rdl_lookup
        add.l   d0,d1
        add.l   a1,d1
        add.l   rdl_v_base(a6),d1
        bsr.s   rdl_lookup
        add.w   a1,d1
        sub.w   a2,d1
        sub.w   rdl_v_rebase(a6),d1
rdl_changed:
        rts

; Called with the flags from a test of change d1. If the field is a candidate, adds that to a5 and decides
; the flag of context d2. Returns C if the flag is 1.
rdl_flag:
        beq.s   rdl_changed
        adda.l  d1,a5
        lea     (a3,d2.w),a4
        moveq   #$3f,d0
        and.b   (a4),d0
        moveq   #4*7,d1                 ; double the history's low three bits; its 8 stays once set
        and.b   d0,d1
        eor.b   d1,(a4)
        add.b   d1,d1
        or.b    d1,(a4)
        lea     RDL_FLAGS(a3,d0.w),a4
        bra.s   rdl_decide

; d1 = the move of address d1, in its low 24 bits. Searches down, by strides and then within the last stride.
rdl_lookup:
        lsl.l   #8,d1
        st      d1                      ; no less than the byte of move that follows a start
        movea.l rdl_v_map_end(a6),a4
rdl_stride:
        lea     -RDL_STRIDE(a4),a4
        cmp.l   (a4),d1
        bcs.s   rdl_stride
rdl_step:
        subq.l  #6,a4
        cmp.l   RDL_STRIDE(a4),d1
        bcs.s   rdl_step
        move.l  RDL_STRIDE+2(a4),d1
        rts

; The end of rdl_decide, where the value lies in the share d0.
rdl_unlikely:
        neg.b   d0
        move.b  d0,d5
        add.b   d0,d6
        not.b   d1
        lsr.b   d3,d1
        move.b  (a4),d0
        not.b   d0
        add.b   d1,(a4)
        bcs.s   rdl_turn
        bvc.s   rdl_decided
rdl_turn:
        eori.b  #$7f,(a4)               ; the doubt passed 127, which has flipped the likely value
        bra.s   rdl_decided

; X and C = a decision with node d4 of tree a5, or with model a4. Changes d0, and leaves d1 below 256.
rdl_node:
        lea     (a5,d4.w),a4
rdl_decide:
        tst.b   d5
        bpl.s   rdl_weigh
rdl_widen:
        add.b   d7,d7
        bne.s   rdl_shift_in
        bsr.s   rdl_refill
rdl_shift_in:
        addx.b  d6,d6
        add.b   d5,d5
        bmi.s   rdl_widen               ; top is under 128
rdl_weigh:
        moveq   #$7f,d1
        and.b   (a4),d1                 ; the doubt
        moveq   #10,d0                  ; the share comes to (5*doubt+10)>>3,
        cmpi.b  #64,d5
        bcc.s   rdl_share
        moveq   #11,d0                  ; or (7*doubt+11)>>3 from a top of 192
        add.w   d1,d0
        add.w   d1,d0
rdl_share:
        add.w   d1,d0
        lsr.w   #2,d0
        add.w   d1,d0
        lsr.w   #1,d0
        add.b   d0,d6
        bcs.s   rdl_unlikely
        add.b   d0,d5
        move.b  d1,d0
        lsr.b   d3,d1
        neg.b   d0                      ; X: the doubt is not 0
        move.b  (a4),d0
        subx.b  d1,d0
        move.b  d0,(a4)
rdl_decided:
        add.b   d0,d0
        rts

; d4 = a number from set d2. Leaves d2.w at -2 if that is 0, else at -1. Changes d0, d1, d3, a4 and a5.
rdl_distance:
        moveq   #RDL_DISTANCE,d2
rdl_number:
        lea     RDL_SETS(a3,d2.w),a5
        moveq   #3,d3
        moveq   #0,d2                   ; the length
rdl_group:
        cmpi.b  #28,d2
rdl_bad_if_zero:
        beq.w   rdl_bad
        moveq   #1,d4
        bsr.s   rdl_node
        addx.b  d4,d4
        bsr.s   rdl_node
        addx.b  d4,d4
        bsr.s   rdl_node
        addx.b  d4,d4
        subq.b  #8,d4
        add.b   d4,d2
        adda.w  d4,a5                   ; after a 7, the next tree
        subq.b  #7,d4
        beq.s   rdl_group
        suba.w  d2,a5                   ; back to lowest
        move.l  d2,d4
        subq.w  #2,d2
        bcs.s   rdl_number_done         ; 0 and 1 are their own lengths
        moveq   #1,d4
        btst    #RDL_WIDE,d6
        beq.s   rdl_bit                 ; plain: one bit more, and no decision
        bsr.s   rdl_bits
        movea.l a5,a4
        bsr.s   rdl_decide
        addx.l  d4,d4
rdl_number_done:
        rts

; Refill d7, with its first bit in X. Changes d0.
rdl_refill:
        bsr.s   rdl_get
        moveq   #1,d7
        add.b   d0,d0
        or.b    d0,d7
        rts

rdl_bit:
        add.b   d7,d7
        bne.s   rdl_append_bit
        bsr.s   rdl_refill
rdl_append_bit:
        addx.l  d4,d4
; Shift d2 bits into d4.
rdl_bits:
        dbra    d2,rdl_bit
        rts

; d4 = a signed number from set d2.
rdl_jump:
        moveq   #RDL_JUMP,d2
rdl_signed:
        bsr.s   rdl_number
        addq.w  #2,d2                   ; 0 has no sign bit
        bsr.s   rdl_bits
        lsr.l   #1,d4
        bcc.s   rdl_signed_done
        neg.l   d4
rdl_signed_done:
        rts

rdl_get:
        if      RDL_STREAM
        bra.w   RDelta_GetByte
        else
RDelta_GetByte:
        move.b  (a0)+,d0
        rts
        endif

; d4 = one of a MAP's counts.
rdl_count:
        moveq   #RDL_SMALL,d2
        bsr.s   rdl_number
        moveq   #RDL_MAX_COUNT+1,d0
        bra.w   rdl_below

rdl_map:
        addq.b  #1,(sp)
        beq.s   rdl_bad_if_zero         ; the 256th
        bsr.s   rdl_distance
        sub.l   rdl_v_old(a6),d4
        move.l  d4,rdl_v_base(a6)
        bsr.s   rdl_jump
        add.w   rdl_v_old+2(a6),d4
        sub.w   rdl_v_new+2(a6),d4
        move.w  d4,rdl_v_rebase(a6)
        bsr.s   rdl_count
        movem.l d4/a2,-(sp)
        lea     RDL_RANGES(a3),a2
        bra.s   rdl_more_ranges
rdl_range:
        bsr.w   rdl_distance
        lsl.l   #8,d4
        add.l   -6(a2),d4               ; the last start
        move.l  d4,(a2)+
        bsr.s   rdl_jump
        add.l   -8(a2),d4               ; the last move
        move.w  d4,(a2)+
        swap    d4
        move.b  d4,-3(a2)
rdl_more_ranges:
        subq.l  #1,(sp)
        bcc.s   rdl_range
        move.l  a2,rdl_v_map_end(a6)

        bsr.s   rdl_count
        move.w  d4,d3
        bra.s   rdl_more_kinds
rdl_kind:
        bsr.s   rdl_get
        move.b  d0,d1
        moveq   #1,d4                   ; the history
        moveq   #2,d2
        bsr.s   rdl_bits
        move.b  d4,(a3,d1.w)
rdl_more_kinds:
        subq.b  #1,d3
        bcc.s   rdl_kind

; Mark the banks of each range that moves, from bank d3 = 255 down. An earlier map's marks only cost time.
        move.l  (sp)+,d4                ; -1, which names bit 7
rdl_mark_range:
        move.l  -(a2),d0
        subq.l  #2,a2
        lsl.l   #8,d0
        beq.s   rdl_marked
rdl_mark_bank:
        bset    d4,(a3,d3.w)
        cmp.b   (a2),d3
        dbls    d3,rdl_mark_bank
rdl_marked:
        move.b  (a2),d3
        tst.l   (a2)                    ; no range counts below one that starts at 0
        bne.s   rdl_mark_range
        movea.l (sp)+,a2
        bra.w   rdl_set_0
