; rdelta decoder, 68000, flash. Runs from ROM.
;
; In:       d0.b log2 of the chip's sector size, 8 to 16; a3 work memory (even); supervisor mode, for the driver
;           d1.l address of two spare sectors; the image lies from address 0, below them
;           d2.l address of the patch, d3.l its exact size
; Out:      d0.b status
; Clobbers: d1-d7, a0-a2, a4-a6
; Stack:    40 bytes
; Memory:   2,000 bytes at a3
;
; Status: 0 done, 1 bad patch, 2 wrong old, 3 wrong new, 4 no room or other sectors, 5 already done, 6 hardware.
; The patch, the room and old are checked before anything is erased. After a power cut, call it again.
; It takes plain and wide sector patches.
;
; To bring your own memory, set RDF_OWN_DRIVER to 1 and supply these. Each returns d0.w negative if it fails,
; and may change d0, d1, a0 and a1. No block crosses a multiple of 128 bytes.
;   RDF_Read       copies d1.w bytes from the address d0.l to a0
;   RDF_Program    copies d1.w bytes from a0 to the address d0.l, and fails unless they read back
;   RDF_Erase      sets the sector at d0.l to $ff
;   RDF_PatchByte  returns in d0.w the patch's byte at the offset d0.l
;
; Throughout:   a6 rdf_byte, which gets the patch's next byte
; In a sector:  a2 next byte of the buffer    d5.b value    d6.b top    d7.b the unread bits, then a 1
;
;   a model      LDDD DDDD   L the likely bit, D the doubt in it
;   a context    00HH HHKK   H its last flags below a leading 1, K its kind; also the number of its flag's model
;   sequence     ...S NNNR   S the spare sector that is the journal, NNNR the slot; R: the other holds the sector

RDF_OWN_DRIVER  equ     0

RDF_WORK_SIZE   equ     2000
RDF_MAX_RANGES  equ     80
RDF_CHUNK       equ     128
RDF_SLACK       equ     4                       ; by which a field may pass the end of a chunk
RDF_ENTRY       equ     12                      ; a journal entry is position, sector and sequence, then their CRC
RDF_OLD_SIZE_AT equ     2                       ; in the header
RDF_NEW_SIZE_AT equ     9
RDF_RECORDS_AT  equ     16
RDF_PRESETS_AT  equ     19

; Work memory, from a3. The variables are longs unless it says otherwise.
rdf_v_position  equ     0                       ; in the patch
rdf_v_sector    equ     4
rdf_v_sequence  equ     8
rdf_v_spare     equ     12
RDF_PATCH       equ     16
rdf_v_size      equ     20                      ; of the patch
rdf_v_span      equ     24                      ; of a sector
rdf_v_stack     equ     28
rdf_v_patch_crc equ     32
rdf_v_base      equ     36                      ; the address at which the buffer's chunk belongs
rdf_v_scratch   equ     40                      ; and the one in the spare sector where it goes first
rdf_v_end       equ     44                      ; of a copy
rdf_v_back      equ     48                      ; from a byte to its source, for a copy from new
rdf_v_shift     equ     52                      ; likewise, from old
rdf_v_load      equ     56                      ; old's load address
rdf_v_rebase    equ     60
rdf_v_last      equ     64                      ; word: the last range's offset; negative with no map
rdf_v_recent    equ     66                      ; word: the last two bytes
rdf_v_check     equ     68                      ; word: the sector's
rdf_v_raw       equ     70                      ; byte: not 0 where literals are raw
rdf_v_wide      equ     71                      ; byte: 1 or 0
RDF_BUFFER      equ     72
RDF_MODELS      equ     RDF_BUFFER+RDF_CHUNK+RDF_SLACK
RDF_OPS         equ     RDF_MODELS+64           ; after no copy, a copy from old, and a copy from new
RDF_RUN         equ     RDF_MODELS+88
RDF_OLD_LENGTH  equ     RDF_RUN+32
RDF_NEW_LENGTH  equ     RDF_RUN+64
RDF_JUMP        equ     RDF_RUN+96
RDF_DISTANCE    equ     RDF_RUN+128
RDF_SMALL       equ     RDF_RUN+160
RDF_LITERALS    equ     RDF_RUN+192             ; two trees
RDF_CONTEXTS    equ     RDF_LITERALS+512
RDF_RANGES      equ     RDF_CONTEXTS+256        ; each a start and a move; the first is from 0, and does not move
RDF_DRIVER_WORK equ     RDF_RANGES+8*RDF_MAX_RANGES+8 ; 100 bytes that are the driver's

Patch_RDelta_Flash:
        movem.l d1-d3,rdf_v_spare(a3)
        move.l  sp,rdf_v_stack(a3)
        lea     rdf_byte(pc),a6
        move.b  d0,d7
        moveq   #0,d2
        move.l  d2,(a3)
rdf_check_patch:
        jsr     (a6)
        lsl.l   #8,d6                           ; keep the last four
        move.b  d0,d6
        move.b  d0,RDF_BUFFER(a3)
        moveq   #1,d4
        bsr.w   rdf_crc_buffer
        cmp.l   (a3),d3
        bne.s   rdf_check_patch
        move.l  d6,rdf_v_patch_crc(a3)
        move.l  d2,(a3)
        bne.s   rdf_bad_patch
        jsr     (a6)
        subi.b  #$b0,d0                         ; version 2
        ror.b   #1,d0
        move.b  d0,rdf_v_wide(a3)
        subq.b  #1,d0
        bhi.s   rdf_bad_patch                   ; neither plain nor wide
        jsr     (a6)
        cmp.b   d0,d7
        bne.s   rdf_no_room
        bset    d0,d2
        move.l  d2,rdf_v_span(a3)
        subq.w  #1,d2
        and.w   rdf_v_spare+2(a3),d2
        bne.s   rdf_no_room

        bsr.w   rdf_check_new
        beq.s   rdf_already_done
        bsr.w   rdf_check_old
        beq.s   rdf_afresh
        bsr.w   rdf_find_journal
        move.l  rdf_v_sequence(a3),d0
        beq.s   rdf_wrong_old
        lsr.b   #1,d0
        bcs.s   rdf_install
        bra.s   rdf_next_sector

rdf_no_room:
        moveq   #4,d0
        bra.s   rdf_leave
rdf_already_done:
        moveq   #5,d0
        rts
rdf_wrong_old:
        moveq   #2,d0
        rts
rdf_finish:
        bsr.w   rdf_check_new
        bne.s   rdf_wrong_new
        moveq   #0,d0
        rts
rdf_wrong_new:
        moveq   #3,d0
        rts
rdf_bad_patch:
        moveq   #1,d0
rdf_leave:
        movea.l rdf_v_stack(a3),sp
        rts

rdf_afresh:
        moveq   #RDF_RECORDS_AT,d0
        bsr.w   rdf_read_fixed
        moveq   #31,d5                          ; the next is the first slot of the first spare sector
        movem.l d3-d5,(a3)                      ; any sector will do
        bra.s   rdf_progress

; The spare sector is full. Check it, and say so in the journal; then old's sector may go.
rdf_built:
        movea.l rdf_v_stack(a3),sp
        bsr.w   rdf_begin_sector
        move.l  d0,d5
        move.l  rdf_v_span(a3),d6
        bsr.w   rdf_crc_device
        move.w  d2,d0
        swap    d2
        eor.w   d0,d2
        cmp.w   rdf_v_check(a3),d2
        bne.s   rdf_wrong_new
        bsr.w   rdf_write_entry
rdf_install:
        bsr.w   rdf_begin_sector
        move.l  rdf_v_base(a3),d0
        bsr.w   rdf_erase
rdf_install_chunk:
        move.l  rdf_v_scratch(a3),d0
        move.w  #RDF_CHUNK,d1
        bsr.w   rdf_read_buffer
        move.l  rdf_v_base(a3),d0
        bsr.w   rdf_program_chunk
        bne.s   rdf_install_chunk
rdf_progress:
        bsr.w   rdf_write_entry
rdf_next_sector:
        moveq   #15,d0
        and.l   rdf_v_sequence(a3),d0
        cmpi.b  #14,d0
        bne.s   rdf_read_record
        addq.l  #1,rdf_v_sequence(a3)           ; the journal is full, so it moves to the other spare sector
        bra.s   rdf_progress

rdf_read_record:
        bsr.w   rdf_varint
        beq.w   rdf_finish
        lsr.l   #1,d4
        scs     rdf_v_raw(a3)
        subq.l  #1,d4                           ; sectors count from 1 there
        move.l  rdf_v_span(a3),d0
        move.l  rdf_v_spare(a3),d1
rdf_to_address:
        cmp.l   d1,d4
        bcc.w   rdf_bad_patch
        lsr.l   #1,d0
        beq.s   rdf_sector_known
        add.l   d4,d4
        bra.s   rdf_to_address
rdf_sector_known:
        move.l  d4,rdf_v_sector(a3)
        jsr     (a6)
        move.b  d0,rdf_v_check(a3)
        jsr     (a6)
        move.b  d0,rdf_v_check+1(a3)
        bsr.w   rdf_begin_sector
        bsr.w   rdf_erase

        lea     RDF_MODELS(a3),a4
        move.w  #RDF_CONTEXTS-RDF_MODELS-1,d0
rdf_fresh_model:
        move.b  #$7f,(a4)+                      ; even odds
        dbra    d0,rdf_fresh_model
        move.l  (a3),-(sp)
        moveq   #RDF_PRESETS_AT,d0
        move.l  d0,(a3)
        lea     RDF_MODELS(a3),a4
        bsr.w   rdf_presets
        lea     RDF_LITERALS(a3),a4
        bsr.w   rdf_presets
        tst.b   rdf_v_wide(a3)
        beq.s   rdf_models_ready
        lea     256(a4),a4
        bsr.w   rdf_presets
rdf_models_ready:
        move.l  (sp)+,(a3)
        moveq   #-1,d4
        moveq   #0,d5
        movem.l d4-d5,rdf_v_back(a3)
        move.w  d5,rdf_v_recent(a3)
        moveq   #0,d6
        moveq   #0,d7
        lea     RDF_BUFFER(a3),a2

rdf_read_map:
        move.w  #-1,rdf_v_last(a3)
        bsr.w   rdf_varint
        beq.s   rdf_after_no_copy
        move.l  (a3),-(sp)
        move.l  d4,(a3)
        bsr.w   rdf_load_map
        move.l  (sp)+,(a3)
        bra.s   rdf_after_no_copy

rdf_literal:
        tst.b   rdf_v_raw(a3)
        beq.s   rdf_modelled
        jsr     (a6)
        move.b  d0,d4
        bra.s   rdf_one_byte
rdf_modelled:
        lea     RDF_LITERALS(a3),a5
        move.w  a2,d0
        and.b   rdf_v_wide(a3),d0
        lsl.w   #8,d0                           ; odd positions have a tree of their own
        adda.w  d0,a5
        moveq   #4,d3
        moveq   #1,d4
rdf_literal_bit:
        bsr.w   rdf_node
        addx.b  d4,d4
        bcc.s   rdf_literal_bit                 ; until the tree's leading 1 is shifted out
rdf_one_byte:
        move.b  d4,(a2)+
        move.b  rdf_v_recent+1(a3),rdf_v_recent(a3)
        move.b  d4,rdf_v_recent+1(a3)
        bsr.w   rdf_flush
rdf_after_no_copy:
        lea     RDF_OPS(a3),a4
rdf_next_op:                                    ; a4 is the set of models for the op
        moveq   #3,d3
        bsr.w   rdf_decide
        bcs.s   rdf_literal
        lea     RDF_RUN(a3),a5
        bsr.w   rdf_decide_next
        bcs.s   rdf_resume
        bsr.w   rdf_decide_next
        bcs.s   rdf_recall
        bsr.w   rdf_decide_next
        bcs.s   rdf_seek
        bsr.w   rdf_decide_next
        bcs.s   rdf_repeat
        bsr.w   rdf_decide_next
        bcc.s   rdf_read_map
        lea     RDF_SMALL(a3),a5                ; ADD
        bsr.w   rdf_signed
        move.l  rdf_v_shift(a3),d0
        movea.l a2,a4
        bsr.s   rdf_source
        moveq   #1,d1
        bsr.w   rdf_read_into
        add.b   (a2),d4
        bra.s   rdf_one_byte

rdf_recall:
        lea     RDF_DISTANCE(a3),a5
        bsr.w   rdf_signed
        not.l   d4
        move.l  d4,rdf_v_back(a3)
rdf_repeat:
        lea     RDF_NEW_LENGTH(a3),a5
        bsr.s   rdf_length
rdf_new_piece:
        bsr.s   rdf_limit
        beq.s   rdf_after_new
        move.l  rdf_v_back(a3),d2
        smi     d4
        bsr.s   rdf_fetch
        bsr.w   rdf_as_it_is
        bra.s   rdf_new_piece
rdf_after_new:
        lea     RDF_OPS+16(a3),a4
        bra.s   rdf_next_op

rdf_seek:
        lea     RDF_JUMP(a3),a5
        bsr.w   rdf_signed
        add.l   d4,rdf_v_shift(a3)
        lea     RDF_OLD_LENGTH(a3),a5
rdf_resume:
        bsr.s   rdf_length
rdf_old_piece:
        bsr.s   rdf_limit
        beq.s   rdf_after_old
        move.l  rdf_v_shift(a3),d2
        moveq   #0,d4
        bsr.s   rdf_fetch
        bsr.w   rdf_relocate
        bra.s   rdf_old_piece
rdf_after_old:
        lea     RDF_OPS+8(a3),a4
        bra.w   rdf_next_op

; Reads a length with the models at a5, and sets where the copy ends.
rdf_length:
        bsr.w   rdf_number
        move.l  rdf_v_sector(a3),d0
        add.l   rdf_v_span(a3),d0
        tst.l   d4
        beq.s   rdf_end_known
        move.l  d4,d0
        movea.l a2,a4
        bsr.s   rdf_source
rdf_end_known:
        move.l  d0,rdf_v_end(a3)
        rts

; Adds to d0 the address at which the buffer's byte at a4 belongs.
rdf_source:
        lea     RDF_BUFFER(a3),a0
        add.l   a4,d0
        sub.l   a0,d0
        add.l   rdf_v_base(a3),d0
        rts

; a5 = the end, in the buffer, of what a copy is to fetch next. Returns Z if that is nothing.
rdf_limit:
        lea     RDF_BUFFER+RDF_CHUNK+RDF_SLACK(a3),a5
        move.l  rdf_v_end(a3),d0
        sub.l   rdf_v_base(a3),d0
        subi.l  #RDF_CHUNK+RDF_SLACK,d0
        bcc.s   rdf_limited
        adda.w  d0,a5
rdf_limited:
        cmpa.l  a2,a5
        rts

; Fills the buffer from a2 to a5, by the offset d2. Unless d4.b is 0, this sector's bytes are the new ones.
rdf_fetch:
        movea.l a2,a4
rdf_fetch_block:
        move.l  d2,d0
        bsr.s   rdf_source
        tst.b   d4
        beq.s   rdf_read_block
        cmp.l   rdf_v_base(a3),d0
        bcc.s   rdf_from_buffer
        cmp.l   rdf_v_sector(a3),d0
        bcs.s   rdf_read_block
        add.l   rdf_v_scratch(a3),d0            ; they are still in the spare sector
        sub.l   rdf_v_base(a3),d0
rdf_read_block:
        moveq   #-RDF_CHUNK,d1
        or.w    d0,d1
        neg.w   d1                              ; the bytes to the end of the source's chunk
        move.w  a5,d3
        sub.w   a4,d3
        cmp.w   d1,d3
        bcs.s   rdf_block_known
        move.w  d1,d3
rdf_block_known:
        move.w  d3,d1
        bsr.w   rdf_read_into
        adda.w  d3,a4
        cmpa.l  a5,a4
        bne.s   rdf_fetch_block
        rts
rdf_from_buffer:
        lea     0(a4,d2.w),a0
rdf_buffer_byte:
        move.b  (a0)+,(a4)+
        cmpa.l  a5,a4
        bne.s   rdf_buffer_byte
        rts

; Moves a2 on to a5 or the chunk's end, relocating the fields that the patch flags.
rdf_relocate:
        tst.w   rdf_v_last(a3)
        bmi.w   rdf_as_it_is
        moveq   #3,d3
        move.w  rdf_v_recent(a3),d4
rdf_try_field:
        moveq   #0,d1
        move.w  a2,d0
        lsr.b   #1,d0
        bcc.s   rdf_even
        move.b  d4,d1
        lea     RDF_CONTEXTS(a3),a4
        adda.w  d1,a4
        moveq   #3,d0
        and.b   (a4),d0
        subq.b  #3,d0
        bne.s   rdf_unmoved
        move.b  (a2),d0
        ext.w   d0
        addq.w  #1,d0
        bsr.w   rdf_relative
        tst.b   d2
        bsr.s   rdf_flag
        bcc.s   rdf_unmoved
        add.b   d2,(a2)+
        bra.s   rdf_moved
rdf_even:
        move.w  d4,d0
        lsr.w   #8,d0
        add.b   d0,d0
        move.b  d0,d1
        lsl.b   #2,d0
        add.b   d0,d1
        add.b   d4,d1                           ; the low byte, and 10 times the high one
        lea     RDF_CONTEXTS(a3),a4
        adda.w  d1,a4
        move.w  a5,d1
        sub.w   a2,d1                           ; the bytes that the copy has left
        moveq   #3,d2
        and.b   (a4),d2
        bne.s   rdf_word
        subq.w  #4,d1
        bcs.s   rdf_unmoved
        move.l  (a2),d0
        bsr.w   rdf_look_up
        bsr.s   rdf_flag
        bcc.s   rdf_unmoved
        add.l   d2,(a2)+
        bra.s   rdf_moved
rdf_word:
        subq.w  #2,d1
        bcs.s   rdf_unmoved
        move.w  (a2),d0
        subq.b  #2,d2
        bhi.s   rdf_unmoved
        beq.s   rdf_relative_word
        ext.l   d0
        bsr.s   rdf_look_up
        bra.s   rdf_word_change
rdf_relative_word:
        bsr.s   rdf_relative
rdf_word_change:
        tst.w   d2
        bsr.s   rdf_flag
        bcc.s   rdf_unmoved
        add.w   d2,(a2)+
rdf_moved:
        move.w  #$ff,d4                         ; what follows a field
        bra.s   rdf_next_place
rdf_unmoved:
        lsl.w   #8,d4
        move.b  (a2)+,d4
rdf_next_place:
        lea     RDF_BUFFER+RDF_CHUNK(a3),a0
        cmpa.l  a0,a2
        bcc.s   rdf_scanned
        cmpa.l  a5,a2
        bne.w   rdf_try_field
rdf_scanned:
        bra.w   rdf_piece_done

; Takes Z set if the field has no change. Returns the carry set if it is to be relocated; a4 is its context.
rdf_flag:
        beq.s   rdf_flag_known
        move.l  a4,-(sp)
        moveq   #0,d0
        move.b  (a4),d0
        lea     RDF_MODELS(a3),a4
        adda.w  d0,a4
        bsr.w   rdf_decide
        movea.l (sp)+,a4
        subx.b  d1,d1
        moveq   #4,d0
        and.b   d1,d0
        add.b   (a4),d0
        moveq   #$3c,d1                         ; adding the history to itself shifts it
        and.b   (a4),d1
        add.b   d1,d0
        cmpi.b  #$40,d0
        bcs.s   rdf_remember
        andi.b  #$1f,d0                         ; keep three flags
        ori.b   #$20,d0
rdf_remember:
        move.b  d0,(a4)
        lsr.b   #3,d0
rdf_flag_known:
        rts

; d2 = the change to a field at a2 that holds the displacement d0.w.
rdf_relative:
        ext.l   d0
        add.l   rdf_v_load(a3),d0
        add.l   rdf_v_shift(a3),d0
        exg     a2,a4
        bsr.w   rdf_source
        exg     a2,a4
        bsr.s   rdf_look_up
        add.l   rdf_v_shift(a3),d2
        sub.l   rdf_v_rebase(a3),d2
        rts

; d2 = the move of the address d0, and sets the flags by it.
rdf_look_up:
        andi.l  #$ffffff,d0
        lea     RDF_RANGES(a3),a0
        move.w  rdf_v_last(a3),d2
        cmp.l   0(a0,d2.w),d0
        bcc.s   rdf_in_range_d2
rdf_halve:                                      ; it lies from the range at a0 up to the one d2 bytes on
        move.w  d2,d1
        lsr.w   #1,d1
        andi.w  #$fff8,d1
        beq.s   rdf_in_range
        cmp.l   0(a0,d1.w),d0
        bcs.s   rdf_lower_half
        adda.w  d1,a0
        sub.w   d1,d2
        bra.s   rdf_halve
rdf_lower_half:
        move.w  d1,d2
        bra.s   rdf_halve
rdf_in_range_d2:
        adda.w  d2,a0
rdf_in_range:
        move.l  4(a0),d2
        rts

rdf_as_it_is:
        move.w  rdf_v_recent(a3),d4
        lea     -2(a5),a0
        cmpa.l  a2,a0
        bcs.s   rdf_last_bytes
        movea.l a0,a2
rdf_last_bytes:
        lsl.w   #8,d4
        move.b  (a2)+,d4
        cmpa.l  a5,a2
        bne.s   rdf_last_bytes
rdf_piece_done:
        move.w  d4,rdf_v_recent(a3)

; Programs a full chunk into the spare sector. After the sector's last, it does not return.
rdf_flush:
        lea     RDF_BUFFER+RDF_CHUNK(a3),a4
        cmpa.l  a4,a2
        bcs.s   rdf_flushed
        move.l  rdf_v_scratch(a3),d0
        bsr.w   rdf_program_chunk
        beq.w   rdf_built
        movea.l a2,a0
        lea     RDF_BUFFER(a3),a2
rdf_keep_slack:
        cmpa.l  a0,a4
        beq.s   rdf_flushed
        move.b  (a4)+,(a2)+
        bra.s   rdf_keep_slack
rdf_flushed:
        rts

; Reads a map's addresses, ranges and contexts.
rdf_load_map:
        bsr.w   rdf_varint
        move.l  d4,rdf_v_load(a3)
        bsr.w   rdf_signed_varint
        move.l  d4,rdf_v_rebase(a3)
        lea     RDF_CONTEXTS(a3),a4
        move.w  #255,d0
rdf_fresh_context:
        move.b  #4,(a4)+                        ; no flags yet, and kind 0
        dbra    d0,rdf_fresh_context
        jsr     (a6)
        cmpi.b  #RDF_MAX_RANGES,d0
        bhi.w   rdf_bad_patch
        move.w  d0,d3
        lsl.w   #3,d0
        move.w  d0,rdf_v_last(a3)
        moveq   #0,d4
        move.l  d4,(a4)+
        bra.s   rdf_next_range
rdf_read_range:
        bsr.w   rdf_varint
        add.l   -8(a4),d4
        move.l  d4,(a4)+
        bsr.w   rdf_signed_varint
        add.l   -8(a4),d4
        lsl.l   #8,d4                           ; a move has 24 bits
        asr.l   #8,d4
rdf_next_range:
        move.l  d4,(a4)+
        dbra    d3,rdf_read_range
        lea     RDF_CONTEXTS(a3),a4

; Reads presets into the table at a4.
rdf_presets:
        jsr     (a6)
        move.w  d0,d3
        beq.s   rdf_flushed
        jsr     (a6)
        move.b  d0,d4
rdf_preset:
        jsr     (a6)
        move.b  d4,0(a4,d0.w)
        subq.w  #1,d3
        bne.s   rdf_preset
        bra.s   rdf_presets

; ---- The journal

; Loads the entry for this patch that has the highest sequence. With none, the sequence is 0.
rdf_find_journal:
        clr.l   rdf_v_sequence(a3)
        moveq   #31,d7
rdf_try_slot:
        move.w  d7,d0
        bsr.s   rdf_slot
        moveq   #RDF_ENTRY+4,d1
        bsr.s   rdf_read_buffer
        move.l  rdf_v_patch_crc(a3),d2
        moveq   #RDF_ENTRY+4,d4
        bsr.w   rdf_crc_buffer
        tst.l   d2
        bne.s   rdf_next_slot
        movem.l RDF_BUFFER(a3),d0-d2
        cmp.l   rdf_v_sequence(a3),d2
        bcs.s   rdf_next_slot
        movem.l d0-d2,(a3)
rdf_next_slot:
        dbra    d7,rdf_try_slot
        rts

; d0 = slot d0 of the spare sectors' 32.
rdf_slot:
        move.b  d0,d1
        moveq   #0,d0
        lsl.b   #4,d1
        bcc.s   rdf_side_known
        move.l  rdf_v_span(a3),d0
rdf_side_known:
        add.l   rdf_v_spare(a3),d0
        move.b  d1,d0
        rts

; Adds an entry. One that a cut has left half written is written again, with the same bytes.
rdf_write_entry:
        addq.l  #1,rdf_v_sequence(a3)
        movem.l (a3),d2-d4
        movem.l d2-d4,RDF_BUFFER(a3)
        move.b  d4,d0
        bsr.s   rdf_slot
        move.l  d0,d5
        tst.b   d0
        bne.s   rdf_slot_blank
        bsr.s   rdf_erase
rdf_slot_blank:
        move.l  rdf_v_patch_crc(a3),d2          ; so that no other patch's entry passes
        moveq   #RDF_ENTRY,d4
        bsr.w   rdf_crc_buffer
        move.l  d2,(a0)
        move.l  d5,d0
        moveq   #RDF_ENTRY+4,d1

; ---- The device

rdf_program_buffer:
        lea     RDF_BUFFER(a3),a0
        bsr.w   RDF_Program
        bra.s   rdf_unless_broken
rdf_erase:
        bsr.w   RDF_Erase
        bra.s   rdf_unless_broken
rdf_read_buffer:
        lea     RDF_BUFFER(a3),a4
; Reads d1.w bytes from the address d0 to a4.
rdf_read_into:
        movea.l a4,a0
        bsr.w   RDF_Read
rdf_unless_broken:
        tst.w   d0
        bmi.s   rdf_broken
        rts
rdf_broken:
        moveq   #6,d0
        bra.w   rdf_leave

; Programs the buffer's chunk at d0 and moves on. Returns Z at the sector's end.
rdf_program_chunk:
        move.w  #RDF_CHUNK,d1
        bsr.s   rdf_program_buffer
        moveq   #-RDF_CHUNK,d0
        sub.l   d0,rdf_v_scratch(a3)
        sub.l   d0,rdf_v_base(a3)
        move.l  rdf_v_span(a3),d0
        subq.w  #1,d0
        and.w   rdf_v_base+2(a3),d0
        rts

; Sets the base and the scratch address for the sector's first chunk. d0 = the latter.
rdf_begin_sector:
        move.l  rdf_v_sector(a3),rdf_v_base(a3)
        move.l  rdf_v_sequence(a3),d0
        not.b   d0
        andi.b  #16,d0
        bsr.w   rdf_slot
        move.l  d0,rdf_v_scratch(a3)
        rts

; ---- Checks

; These two return Z if the device holds that image. d7 is the size of new, and d2 the CRC of as many bytes.
rdf_check_new:
        moveq   #RDF_NEW_SIZE_AT,d0
        bsr.s   rdf_read_size
        move.l  d3,d7
        bra.s   rdf_crc_image
rdf_check_old:
        moveq   #RDF_OLD_SIZE_AT,d0
        bsr.s   rdf_read_size
        cmp.l   d3,d7
        beq.s   rdf_compare_crc
rdf_crc_image:
        moveq   #0,d5
        move.l  d3,d6
        bsr.s   rdf_crc_device
rdf_compare_crc:
        moveq   #3,d4
        bsr.s   rdf_read_bytes
        cmp.l   d2,d3
        rts

; d3 = an image's size, from the header's byte d0. Refuses one that reaches the spare sectors.
rdf_read_size:
        bsr.s   rdf_read_fixed
        cmp.l   rdf_v_spare(a3),d3
        bhi.w   rdf_no_room
        rts

; d3 = the three bytes at the header's byte d0.
rdf_read_fixed:
        move.l  d0,(a3)
        moveq   #0,d3
        moveq   #2,d4
rdf_read_bytes:
        bsr.s   rdf_byte
        lsl.l   #8,d3
        move.b  d0,d3
        dbra    d4,rdf_read_bytes
        rts

; d2 = the CRC of d6 bytes of the device, from d5.
rdf_crc_device:
        moveq   #0,d2
rdf_crc_chunk:
        move.l  #RDF_CHUNK,d4
        cmp.l   d4,d6
        bcc.s   rdf_chunk_known
        move.w  d6,d4
        beq.s   rdf_crc_done
rdf_chunk_known:
        move.l  d5,d0
        move.w  d4,d1
        add.l   d4,d5
        sub.l   d4,d6
        bsr.w   rdf_read_buffer
        bsr.s   rdf_crc_buffer
        bra.s   rdf_crc_chunk

; Takes the buffer's first d4.w bytes into the CRC d2, and leaves a0 past them.
rdf_crc_buffer:
        lea     RDF_BUFFER(a3),a0
rdf_crc_word:
        moveq   #0,d0
        subq.w  #2,d4
        bcs.s   rdf_crc_odd_byte
        swap    d2
        move.w  (a0)+,d0
        eor.w   d2,d0
        clr.w   d2
rdf_crc_reduce:                                 ; the polynomial's $af is 5 times $23, without carries
        move.l  d0,d1
        lsl.l   #2,d1
        eor.l   d1,d0
        eor.l   d0,d2
        add.l   d0,d0
        eor.l   d0,d2
        lsl.l   #4,d0
        eor.l   d0,d2
        bra.s   rdf_crc_word
rdf_crc_odd_byte:
        addq.w  #1,d4
        bne.s   rdf_crc_done
        rol.l   #8,d2
        move.b  (a0)+,d0
        eor.b   d2,d0
        clr.b   d2
        bra.s   rdf_crc_reduce
rdf_crc_done:
        rts

; ---- The patch

; d4 = a number of seven bits to a byte. Returns Z if it is 0.
rdf_varint:
        moveq   #0,d4
rdf_varint_byte:
        bsr.s   rdf_byte
        lsl.l   #7,d4
        moveq   #$7f,d1
        and.b   d0,d1
        or.b    d1,d4
        tst.b   d0
        bmi.s   rdf_varint_byte
        tst.l   d4
        rts

rdf_signed_varint:
        bsr.s   rdf_varint
        lsr.l   #1,d4
        bcc.s   rdf_crc_done
        not.l   d4
        rts

; d0.w = the patch's next byte. Changes d1, a0 and a1.
rdf_byte:
        move.l  (a3),d0
        cmp.l   rdf_v_size(a3),d0
        bcc.w   rdf_bad_patch
        addq.l  #1,(a3)
        bsr.w   RDF_PatchByte
        bra.w   rdf_unless_broken

; d4 = a number, with the models at a5. Changes d2, d3 and a4.
rdf_number:
        move.l  a5,-(sp)
        moveq   #0,d2                           ; its length in bits
rdf_group:
        moveq   #1,d4
rdf_group_bit:
        bsr.s   rdf_node
        addx.b  d4,d4
        bclr    #3,d4
        beq.s   rdf_group_bit
        add.b   d4,d2
        cmpi.b  #24,d2
        bhi.w   rdf_bad_patch
        addq.l  #8,a5
        subq.b  #7,d4                           ; a group of 7 calls for another
        beq.s   rdf_group
        movea.l (sp)+,a4                        ; the model of the lowest bit
        move.l  d2,d4
        subq.b  #2,d2
        bcs.s   rdf_number_done
        moveq   #1,d4
        bra.s   rdf_next_bit
rdf_mantissa_bit:
        bsr.s   rdf_bit
        addx.l  d4,d4
rdf_next_bit:
        dbra    d2,rdf_mantissa_bit
        tst.b   rdf_v_wide(a3)
        beq.s   rdf_raw_lowest
        bsr.s   rdf_decide
        bra.s   rdf_lowest_known
rdf_raw_lowest:
        bsr.s   rdf_bit
rdf_lowest_known:
        addx.l  d4,d4
rdf_number_done:
        rts

rdf_signed:
        bsr.s   rdf_number
        tst.l   d4
        beq.s   rdf_number_done
        bsr.s   rdf_bit
        bcc.s   rdf_number_done
        neg.l   d4
        rts

; X and the carry = the next bit.
rdf_bit:
        add.b   d7,d7
        bne.s   rdf_number_done
        bsr.s   rdf_byte
        move.b  d0,d7
        ori.b   #$10,ccr
        addx.b  d7,d7
        rts

rdf_node:
        lea     -1(a5,d4.w),a4
rdf_decide_next:
        addq.l  #1,a4
; X and the carry = a decision with the model at a4, which adapts at the rate d3. Changes d0, d1, a0 and a1.
rdf_decide:
        tst.b   d6
        bmi.s   rdf_weigh
rdf_widen:
        bsr.s   rdf_bit
        addx.b  d5,d5
        add.b   d6,d6
        addq.b  #1,d6
        bpl.s   rdf_widen
rdf_weigh:
        moveq   #$7f,d1
        and.b   (a4),d1                         ; the doubt
        moveq   #10,d0                          ; the share comes to (5*doubt+10)>>3,
        cmpi.b  #192,d6
        bcs.s   rdf_share
        moveq   #11,d0                          ; or (7*doubt+11)>>3 from a top of 192
        add.w   d1,d0
        add.w   d1,d0
rdf_share:
        add.w   d1,d0
        lsr.w   #2,d0
        add.w   d1,d0
        lsr.w   #1,d0
        sub.b   d0,d6                           ; the split
        cmp.b   d5,d6
        bcs.s   rdf_unlikely
        move.b  d1,d0
        lsr.b   d3,d1
        neg.b   d0                              ; X: the doubt is not 0
        move.b  (a4),d0
        subx.b  d1,d0
        move.b  d0,(a4)
        add.b   d0,d0
        rts
rdf_unlikely:
        sub.b   d6,d5
        subq.b  #1,d5
        move.b  d0,d6
        subq.b  #1,d6
        move.b  d1,d0
        not.b   d0
        lsr.b   d3,d0
        add.b   d0,d1
        bpl.s   rdf_learn
        eori.b  #$7f,d1                         ; past even odds: bit 7 stays set, and so flips the likely bit
rdf_learn:
        moveq   #-128,d0
        and.b   (a4),d0
        eor.b   d0,d1
        move.b  d1,(a4)
        not.b   d0
        add.b   d0,d0
        rts

        if      RDF_OWN_DRIVER
        else
        include flash_driver.s
        endc
