; rdelta decoder, Z80, small. Runs from ROM.
;
; In:       HL patch, BC old, DE new; the word at RDL_WORK, bytes that may be read at old;
;           the word at RDL_WORK+2, bytes that may be written at new
; Out:      A status, DE end of new
; Clobbers: AF, BC, HL, IX
; Stack:    24 bytes
; Memory:   1,442 bytes at RDL_WORK, which starts a 256-byte page
;
; Status: 0 done, 1 bad patch, 2 wrong old, 3 wrong new, 4 no room for new.
; The header, old and the room are checked before new is touched. It takes plain and narrow patches.
; Copies that stray outside old or new are left to the CRC, so a damaged patch can make it read any address.
; It always ends, and writes only new and its work memory.
;
; The arithmetic coder lives in BC: B is its value and C its top. A model is kept as 2 * doubt + likely.

        IF      NOT DEFINED RDL_WORK
RDL_WORK        equ     $c000
        ENDIF
; 1 if you supply RDelta_GetByte. It returns the patch's next byte in A, and may change only the flags besides.
        IF      NOT DEFINED RDL_STREAM
RDL_STREAM      equ     0
        ENDIF

        IF      RDL_WORK&$ff
        .ERROR  RDL_WORK must be a multiple of 256
        ENDIF

RDL_WORK_SIZE   equ     $500+2*81

rdl_old_size    equ     RDL_WORK
rdl_room        equ     RDL_WORK+2
rdl_entry_sp    equ     RDL_WORK+4
rdl_patch       equ     RDL_WORK+6
rdl_end         equ     RDL_WORK+8      ; of new
rdl_shift       equ     RDL_WORK+10     ; the cursor less IX, so that the two advance together
rdl_stop        equ     RDL_WORK+12     ; where this copy ends in old
rdl_top         equ     RDL_WORK+14     ; the coder, while BC is wanted for a count
rdl_value       equ     RDL_WORK+15
rdl_recent      equ     RDL_WORK+16     ; the next context
rdl_header      equ     RDL_WORK+17
rdl_old_crc     equ     RDL_WORK+18     ; high byte first
rdl_new_crc     equ     RDL_WORK+20
; These start at 0.
rdl_bits        equ     RDL_WORK+22     ; unread bits, then a 1 that marks their end
rdl_map_count   equ     RDL_WORK+23
rdl_range_count equ     RDL_WORK+24
rdl_distance    equ     RDL_WORK+25     ; less 1; a word

; Models, as offsets in the first page.
rdl_ops         equ     27              ; three sets of 6
rdl_run         equ     rdl_ops+18-1    ; six sets of three trees, whose nodes count from 1
rdl_old_length  equ     rdl_run+21
rdl_new_length  equ     rdl_run+2*21
rdl_jump        equ     rdl_run+3*21
rdl_far         equ     rdl_run+4*21    ; DISTANCE
rdl_small       equ     rdl_run+5*21
rdl_flags       equ     $c0             ; + 4 * history + kind
rdl_quiet       equ     rdl_flags+4*8   ; kind 0, and the last three flags 0

; Pages. The code steps between neighbours, so their order matters.
rdl_models      equ     RDL_WORK>>8
rdl_literals    equ     rdl_models+1
rdl_contexts    equ     rdl_models+2    ; for each context, the offset of its flag's model
rdl_index       equ     rdl_models+3    ; for each high byte of an address: see rdl_cover
rdl_starts      equ     rdl_models+4    ; 81 words: a range from 0 that does not move, then the map's
rdl_moves       equ     rdl_models+5    ; likewise
rdl_crc_table   equ     rdl_index       ; two pages, borrowed while there is no map

Patch_RDelta:
        ld      (rdl_entry_sp),sp
        IF      RDL_STREAM=0
        ld      (rdl_patch),hl
        ENDIF
        push    de              ; for the check of new
        push    bc              ; and of old
        push    de
        pop     ix
        ld      h,b
        ld      l,c
        or      a
        sbc     hl,de
        ld      (rdl_shift),hl

        ld      hl,rdl_header
        call    RDelta_GetByte
        ld      (hl),a
        and     %11110010       ; all but R, K and the bit that tells narrow from plain
        cp      %10100000
        jr      nz,rdl_bad_patch
        ld      b,4
rdl_read_crcs:
        call    RDelta_GetByte
        inc     hl
        ld      (hl),a
        djnz    rdl_read_crcs
        xor     a
        ld      b,RDL_WORK+rdl_ops-rdl_bits
        call    rdl_fill
        ld      a,2*$7f
        ld      b,256-rdl_ops
        call    rdl_fill        ; models
        call    rdl_fill        ; literals
        ld      a,rdl_flags+4
        call    rdl_fill        ; contexts
        ld      c,b             ; the coder starts at 0

        ld      a,rdl_far
        call    rdl_number
        ex      de,hl           ; old's size
        ld      a,rdl_jump
        call    rdl_number
        ld      (rdl_top),bc
        ld      a,(rdl_header)
        and     %00000100
        jr      z,rdl_sized
        ld      b,10
rdl_kilobytes:
        add     hl,hl
        jr      c,rdl_wrong_old
        djnz    rdl_kilobytes
rdl_sized:
        ld      b,h
        ld      c,l
        ld      hl,(rdl_old_size)
        sbc     hl,bc
        jr      c,rdl_wrong_old
        ld      a,e
        xor     c
        ld      l,a
        ld      a,d
        xor     b
        ld      h,a             ; new's size
        ex      (sp),hl
        ex      de,hl
        ld      hl,(rdl_old_crc)
        call    rdl_check
        jr      nz,rdl_wrong_old
        pop     bc
        ld      hl,(rdl_room)
        sbc     hl,bc
        jr      c,rdl_no_room
        pop     hl
        push    hl
        push    bc              ; for the check of new
        add     hl,bc
        ld      (rdl_end),hl
        ld      l,rdl_ops
        jr      rdl_copied      ; A is 0, the first context

rdl_no_room:
        ld      a,4
        jr      rdl_exit
rdl_wrong_old:
        ld      a,2
        jr      rdl_exit
rdl_bad_patch:
        ld      a,1
rdl_exit:
        ld      sp,(rdl_entry_sp)
        ret

rdl_finish:
        pop     bc
        pop     de
        ld      hl,(rdl_new_crc)
        call    rdl_check
        ret     z
        ld      a,3
        ret

; ---- Instructions

; Copy BC bytes from HL as they are. A is the next set of models for ops.
rdl_block:
        push    ix
        pop     de
        add     ix,bc
        ldir
        ld      l,a
        ld      a,(ix-1)
rdl_copied:
        ld      bc,(rdl_top)
        jr      rdl_written

rdl_raw:
        call    RDelta_GetByte
rdl_append:
        ld      (ix+0),a
        inc     ix
        ld      l,rdl_ops
; A is the next context, and L the next set of models for ops.
rdl_written:
        ld      (rdl_recent),a
        ld      a,l
rdl_next:
        call    rdl_remaining
        jr      z,rdl_finish
        ld      l,a
        ld      h,rdl_models
        call    rdl_decide
        jr      nc,rdl_not_literal
        ld      a,(rdl_header)
        and     %00001000       ; R
        jr      nz,rdl_raw
        ld      hl,256*rdl_literals+1
rdl_literal:
        call    rdl_decide
        rl      l
        jr      nc,rdl_literal
        ld      a,l
        jr      rdl_append

rdl_not_literal:
        call    rdl_decide_next
        ld      a,rdl_run
        jr      c,rdl_from_old  ; RESUME
        call    rdl_decide_next
        jr      c,rdl_recall
        call    rdl_decide_next
        jr      c,rdl_seek
        call    rdl_decide_next
        jr      c,rdl_from_new  ; REPEAT
        call    rdl_decide_next
        jp      nc,rdl_map
        ld      a,rdl_small     ; ADD
        call    rdl_signed
        ld      a,e
        push    ix
        pop     de
        ld      hl,(rdl_shift)
        add     hl,de
        add     a,(hl)
        jr      rdl_append

rdl_recall:
        ld      a,rdl_far
        call    rdl_number
        ld      (rdl_distance),de
rdl_from_new:
        ld      a,rdl_new_length
        call    rdl_length
        ld      hl,(rdl_distance)
        ex      de,hl
        scf
        sbc     hl,de
        ld      a,rdl_ops+12
rdl_to_block:
        jp      rdl_block

rdl_seek:
        ld      a,rdl_jump
        call    rdl_signed
        ld      hl,(rdl_shift)
        add     hl,de
        ld      (rdl_shift),hl
        ld      a,rdl_old_length
rdl_from_old:
        call    rdl_length
        ld      hl,(rdl_shift)
        add     hl,de
        ld      a,(rdl_range_count)
        or      a
        ld      a,rdl_ops+6
        jr      z,rdl_to_block  ; with no ranges, no field is a candidate
        push    hl
        add     hl,bc
        ld      (rdl_stop),hl
        pop     hl
        ld      a,(rdl_recent)
        ld      e,a
        jr      rdl_scan

; ---- A copy that looks for fields. HL is in old, IX in new, and DE at the context's entry.

; A is a kind of 1 to 3.
rdl_split_field:
        inc     a
        ld      d,a             ; how far on the high byte is
        call    rdl_left
        dec     a
        cp      d
        ld      a,d
        ld      d,rdl_contexts
        jr      c,rdl_keep
        ld      c,e
        push    hl
rdl_reach:
        inc     hl
        dec     a
        jr      nz,rdl_reach
        ld      e,(hl)
        pop     hl
        jr      rdl_screen

; C is the context, E the field's high byte, and A that byte's entry in the index.
rdl_suspect:
        rra
        jr      c,rdl_candidate ; the whole page moves
        push    hl
        ld      d,e
        ld      e,(hl)
        call    rdl_lookup
        pop     hl
        ld      a,d
        or      e
        ld      d,rdl_contexts
        jr      z,rdl_keep
rdl_candidate:
        ld      e,c
        ld      a,(de)
        cp      rdl_quiet
        jr      nz,rdl_flag
; Most candidates are no address, and their model has no doubt of it. A flag of 0 then only takes 1 from top.
        ld      a,(RDL_WORK+rdl_quiet)
        or      a
        jr      nz,rdl_flag
        ld      a,(rdl_value)
        ld      e,a
        ld      a,(rdl_top)
        cp      e
        jr      z,rdl_flag
        dec     a
        jp      p,rdl_flag
        ld      (rdl_top),a
        jp      rdl_keep

rdl_look:
        ld      a,(de)
        and     3               ; the kind
        jr      nz,rdl_split_field
        ld      c,e
        inc     hl
        ld      e,(hl)
        dec     hl
rdl_screen:                     ; the high byte alone rules out most fields
        inc     d
        ld      a,(de)
        dec     d
        or      a
        jr      nz,rdl_suspect
rdl_keep:
        ld      e,(hl)
        inc     hl
        ld      (ix+0),e
        inc     ix
        djnz    rdl_look
; Go on in context E. B counts positions that are known to have a byte after them in the copy.
rdl_scan:
        ld      d,rdl_contexts
        call    rdl_left
        sub     1
        jr      c,rdl_scanned
        ld      b,a
        jr      nz,rdl_look
        inc     b
        jr      rdl_keep        ; the last byte is too short for a field

rdl_scanned:
        ld      a,e
        ld      l,rdl_ops+6
        jp      rdl_copied

; Decide the flag in context C, and add it to the history.
rdl_flag:
        push    hl
        push    bc
        ld      e,c
        ld      a,(de)
        ld      l,a
        ld      h,rdl_models
        ld      bc,(rdl_top)
        call    rdl_decide
        ld      (rdl_top),bc
        sbc     a,a
        xor     l
        and     3
        xor     l               ; the flag, just below the history
        add     a,a
        and     $3c
        ld      e,a
        ld      a,l
        and     $e3             ; the kind stays, and so does the 8 of a full history
        or      e
        pop     bc
        pop     hl
        ld      e,c
        ld      (de),a
        bit     2,a
        jr      z,rdl_keep

        and     3               ; the field moves; its kind counts the bytes in its middle
        ld      c,a
        ld      b,0
        push    hl
        ld      e,(hl)
        add     hl,bc
        inc     hl
        ld      d,(hl)
        call    rdl_lookup
        pop     hl
        ld      a,(hl)
        add     a,e             ; the carry lasts until the high byte
rdl_relocate:
        ld      (ix+0),a
        inc     ix
        inc     hl
        ld      a,(hl)
        dec     c
        jp      p,rdl_relocate
        adc     a,d
        ld      (ix+0),a
        inc     ix
        inc     hl
        ld      e,$ff           ; the context after a field
        jr      rdl_scan

; A = the bytes left in this copy, or 255 if there are more. Changes C.
rdl_left:
        ld      a,(rdl_stop)
        sub     l
        ld      c,a
        ld      a,(rdl_stop+1)
        sbc     a,h
        ld      a,c
        ret     z
        ld      a,255
        ret

; ---- Maps

; DE = the move of the address DE. Changes HL.
rdl_lookup:
        ld      l,d
        ld      h,rdl_index
        ld      l,(hl)
        set     0,l
        inc     h
rdl_search:
        ld      a,d
        cp      (hl)
        dec     hl
        jr      nz,rdl_found    ; the range starts in an earlier page
        ld      a,e
        cp      (hl)
        jr      nc,rdl_found
        dec     hl
        jr      rdl_search
rdl_found:
        inc     h
        ld      e,(hl)
        inc     l
        ld      d,(hl)
        ret

; Store the word at HL plus DE as the next word. A = the sum's high byte, with its carry.
rdl_accumulate:
        push    hl
        ld      a,(hl)
        inc     l
        add     a,e
        ld      e,a
        ld      a,(hl)
        inc     l
        adc     a,d
        ld      (hl),e
        inc     l
        ld      (hl),a
        pop     hl
        ret

; Enter the range at HL in the index, from the page of its start up to page A.
; A page's entry is the offset of the last range that reaches it, plus 1 if all its addresses move.
; It is 0 if the page lies within one range that does not move.
rdl_cover:
        push    bc
        inc     l
        ld      e,(hl)
        sub     e
        ld      b,a
        inc     b
        inc     h
        ld      a,(hl)
        dec     l
        or      (hl)
        ld      h,rdl_starts
        jr      z,rdl_whole_pages
        ld      a,l
        inc     a
rdl_whole_pages:
        ld      c,a
        ld      d,rdl_index
        ld      a,(de)          ; the first page is shared with earlier ranges
        and     c
        or      l
rdl_enter:
        ld      (de),a
        inc     e
        ld      a,c
        djnz    rdl_enter
        pop     bc
        ret

rdl_map:
        ld      hl,rdl_map_count
        inc     (hl)
        jr      z,rdl_refuse
        ld      hl,0
        ld      (256*rdl_starts),hl
        ld      (256*rdl_moves),hl
        ld      h,rdl_starts
        call    rdl_count
        ld      (rdl_range_count),a
        jr      z,rdl_kinds
rdl_range:
        push    af
        ld      a,rdl_far
        call    rdl_number
        call    rdl_accumulate
        jr      c,rdl_refuse    ; the search needs the starts in order
        call    rdl_cover       ; the range before this one
        inc     h
        ld      a,rdl_jump
        call    rdl_signed
        call    rdl_accumulate
        dec     h
        inc     l
        inc     l
        pop     af
        dec     a
        jr      nz,rdl_range
        dec     a
        call    rdl_cover       ; the last range reaches page $ff
rdl_kinds:
        call    rdl_count
        ld      h,rdl_contexts
rdl_next_kind:
        dec     e
        ld      a,rdl_ops
        jp      m,rdl_next
        call    RDelta_GetByte
        ld      l,a
        ld      (hl),rdl_flags/4+1      ; a history of 1, once the kind is shifted in
        call    rdl_bit
        rl      (hl)
        call    rdl_bit
        rl      (hl)
        jr      rdl_next_kind

; A = E = a count of up to 80, and Z if it is 0.
rdl_count:
        ld      a,rdl_small
        call    rdl_number
        ld      a,80
        cp      e
        sbc     a,a
        or      d
        jr      nz,rdl_refuse
        or      e
        ret

; ---- Numbers and decisions

; BC = a length from the set A, and DE = where it goes in new. Puts the coder away.
rdl_length:
        call    rdl_number
        ld      (rdl_top),bc
        ld      b,d
        ld      c,e
        call    rdl_remaining
        ld      a,b
        or      c
        jr      z,rdl_rest
        sbc     hl,bc
        ret     nc
rdl_refuse:
        jp      rdl_bad_patch
rdl_rest:
        ld      b,h
        ld      c,l
        ret

; HL = the bytes of new still to write, with Z if there are none, and DE = IX.
rdl_remaining:
        push    ix
        pop     de
        ld      hl,(rdl_end)
        or      a
        sbc     hl,de
        ret

; DE = a signed number from the set A.
rdl_signed:
        call    rdl_number
        ld      a,d
        or      e
        call    nz,rdl_bit
        ret     nc
        xor     a
        sub     e
        ld      e,a
        sbc     a,a
        sub     d
        ld      d,a
        ret

; DE = a number from the set A.
rdl_number:
        push    hl
        ld      h,rdl_models
        ld      l,a
        push    hl
        ld      d,a             ; node n of a tree is at D + n
rdl_tree:
        ld      l,d
        inc     l
rdl_node:
        call    rdl_decide
        ld      a,l
        rla
        sub     d
        ld      l,a             ; node 2n + the decision
        sub     d
        sub     8
        jr      c,rdl_node
        ld      l,a             ; this part of the length
        add     a,d
        ld      d,a             ; a part of 7 leads to the next tree
        ex      (sp),hl
        sub     l               ; the length so far
        ex      (sp),hl
        cp      17
        jr      nc,rdl_refuse
        ld      e,a
        ld      a,l
        cp      7
        jr      z,rdl_tree
        pop     hl
        ld      hl,0
        xor     a
        cp      e               ; the carry is the leading 1
        jr      z,rdl_numbered
rdl_digit:
        adc     hl,hl
        dec     e
        call    nz,rdl_bit
        jr      nz,rdl_digit
rdl_numbered:
        ex      de,hl
        pop     hl
        ret

rdl_decide_next:
        inc     l
; Carry = a decision with the model at HL. Changes E.
rdl_decide:
        bit     7,c
        jr      nz,rdl_divide
rdl_widen:
        ld      a,(rdl_bits)    ; rdl_bit, without the cost of a call
        add     a,a
        call    z,rdl_refill
        ld      (rdl_bits),a
        rl      b
        scf
        rl      c
        jp      p,rdl_widen
rdl_divide:
        ld      a,(hl)
        and     $fe
        rra
        ld      e,a             ; the doubt
        bit     6,c
        jr      z,rdl_part
        add     a,a
        inc     a
        add     a,e             ; 3 * doubt + 1, in nine bits
rdl_part:
        rra
        add     a,1             ; unlike inc, this clears the carry
        rra
        add     a,e
        rra                     ; the share, less 1
        cpl
        add     a,c             ; the split
        cp      b
        jr      c,rdl_unlikely
        ld      c,a
        ld      a,h
        cp      rdl_literals
        ld      a,e
        jr      c,rdl_trust
        rra                     ; literals learn at rate 4
rdl_trust:
        rra
        rra
        and     $1e
        xor     $fe             ; -2 * ((doubt >> rate) + 1)
        add     a,(hl)
        jr      nc,rdl_likely   ; a doubt of 0 stays
        ld      (hl),a
rdl_likely:
        rra
        ret
rdl_unlikely:
        ld      e,a
        cpl
        add     a,c             ; always carries
        ld      c,a
        ld      a,b
        sbc     a,e
        ld      b,a
        ld      a,h
        cp      rdl_literals
        ld      a,(hl)
        cpl
        ld      e,a             ; the result is in bit 0
        jr      c,rdl_distrust
        rra                     ; literals learn at rate 4
        or      $80
rdl_distrust:
        rra
        rra
        rra
        and     $3e             ; 2 * ((255 - doubt) >> rate)
        add     a,(hl)
        jr      nc,rdl_learn
        cpl                     ; past evens: mirror the doubt, and swap the likely value
rdl_learn:
        ld      (hl),a
        rr      e
        ret

; ---- Bytes and bits

; Carry = the next bit. Returns NZ.
rdl_bit:
        ld      a,(rdl_bits)
        add     a,a
        call    z,rdl_refill
        ld      (rdl_bits),a
        ret

; Carry = the first bit of the next byte, and A = the others with their end mark.
rdl_refill:
        call    RDelta_GetByte
        scf
        adc     a,a
        ret

; Fill the B bytes after HL with A, and leave HL at the last. B ends as 0, which stands for 256.
rdl_fill:
        inc     hl
        ld      (hl),a
        djnz    rdl_fill
        ret

; A = 0, Z and no carry if the CRC of BC bytes at DE is HL, whose bytes are swapped. Moves DE past them.
rdl_check:
        push    hl
        push    bc
        ld      hl,256*rdl_crc_table
rdl_tabulate:
        ld      (hl),l
        xor     a
        rld
        xor     l
        ld      b,a             ; x; the entry is x << 12 ^ x << 5 ^ x
        rrca
        rrca
        rrca
        ld      c,a
        and     $e0
        xor     b
        inc     h
        ld      (hl),a          ; low bytes in the second page
        ld      a,c
        rrca
        and     $f0
        xor     c
        xor     b
        xor     (hl)
        dec     h
        ld      (hl),a
        inc     l
        jr      nz,rdl_tabulate
; The CRC is kept as the table's entry L, with C to be XORed into its high byte.
        pop     bc
        ld      a,b
        ld      b,c
        ld      l,$1e           ; this entry is $f3ff
        ld      c,$f3 XOR $ff
        inc     b
        push    af              ; the count of whole pages, which follow the odd bytes
        jr      rdl_sum_more
rdl_sum_page:
        push    af
rdl_sum:
        ld      a,(de)
        inc     de
        xor     c
        xor     (hl)
        inc     h
        ld      c,(hl)
        dec     h
        ld      l,a
rdl_sum_more:
        djnz    rdl_sum
        pop     af
        sub     1
        jr      nc,rdl_sum_page
        ld      a,c
        xor     (hl)
        inc     h
        pop     bc
        xor     c
        ret     nz
        ld      a,(hl)
        xor     b
        ret

        IF      RDL_STREAM=0
RDelta_GetByte:
        push    hl
        ld      hl,(rdl_patch)
        ld      a,(hl)
        inc     hl
        ld      (rdl_patch),hl
        pop     hl
        ret
        ENDIF
