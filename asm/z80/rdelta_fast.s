; rdelta decoder, Z80, fast. Runs from ROM.
;
; In:       HL patch, BC old, DE new; the word at RDL_WORK, bytes that may be read at old;
;           the word at RDL_WORK+2, bytes that may be written at new
; Out:      A status, DE end of new
; Clobbers: AF, BC, HL, IX, AF', BC', DE', HL'
; Stack:    18 bytes
; Memory:   3,042 bytes at RDL_WORK, which starts a 256-byte page
;
; Status: 0 done, 1 bad patch, 2 wrong old, 3 wrong new, 4 no room for new.
; The header, old and the room are checked before new is touched. It takes plain and narrow patches.
; Copies that stray outside old or new are left to the CRC, so a damaged patch can make it read any address.
; It always ends, and writes only new and its work memory.
; New must be RAM: an address that has moved is first copied as it is, and then corrected.
;
; One set of registers decodes: A is the coder's top, B its value, and C the unread bits above a 1.
; The other copies: DE is the cursor in old, and BC the next byte of new. Meanwhile top is in A'. IX is in the patch.
;
;   a model      the doubt where 0 is likely, and its complement where 1 is. Tables give all its arithmetic
;   a context    00HH HHKK   H its last flags below a leading 1, K its kind; also the number of its flag's model
;   the index    RRRR RRRS   XORed with each byte: S as a context, it has a kind above 0
;                            R as a page, the last range that starts in or below it, or 0 where none moves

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

RDL_WORK_SIZE   equ     $b00+64+2*81

rdl_old_size    equ     RDL_WORK
rdl_room        equ     RDL_WORK+2
rdl_entry_sp    equ     RDL_WORK+4
rdl_end         equ     RDL_WORK+6      ; of new
rdl_stop        equ     RDL_WORK+8      ; where this copy, or this CRC, ends
rdl_first       equ     RDL_WORK+10     ; the place in new whose context is rdl_recent
rdl_distance    equ     RDL_WORK+12     ; negated
rdl_header      equ     RDL_WORK+14
rdl_old_crc     equ     RDL_WORK+15     ; high byte first
rdl_new_crc     equ     RDL_WORK+17
rdl_recent      equ     RDL_WORK+19     ; the next context. These three start at 0
rdl_map_count   equ     RDL_WORK+20
rdl_range_count equ     RDL_WORK+21

; Models, as offsets in the first page. A set of numbers is the root of its first tree: node n leads to 2n and 2n+1.
rdl_run         equ     32
rdl_old_length  equ     36
rdl_new_length  equ     40
rdl_jump        equ     44
rdl_far         equ     48              ; DISTANCE
rdl_small       equ     52
rdl_ops         equ     RDL_WORK+224    ; three sets of 6

; Pages. The code steps between neighbours, so their order matters.
rdl_models      equ     RDL_WORK>>8
rdl_literals    equ     rdl_models+1
rdl_contexts    equ     rdl_models+2
rdl_index       equ     rdl_models+3
rdl_low_shares  equ     rdl_models+4    ; by model: the unlikely bit's share, where top is under 192
rdl_high_shares equ     rdl_models+5
rdl_if_likely   equ     rdl_models+6    ; what the model becomes
rdl_slow_likely equ     rdl_models+7    ; the same for a literal's
rdl_if_unlikely equ     rdl_models+8
rdl_slow_unlikely equ   rdl_models+9
rdl_flags       equ     rdl_models+10   ; 64 models; the next page has what a context becomes after a flag of 0
rdl_starts      equ     rdl_flags       ; from rdl_ranges, 81 words; the next page has their moves
rdl_ranges      equ     64              ; the first is from 0, and does not move
rdl_crc_table   equ     rdl_contexts    ; two pages, borrowed before and after the instructions

; Modulo the CRC's polynomial.
rdl_page_shift  equ     $fd50           ; x^2048
rdl_page_sum    equ     $3434           ; x^-8 + x^0 + x^8 + ... + x^2032

Patch_RDelta:
        ld      (rdl_entry_sp),sp
        IF      RDL_STREAM=0
        push    hl
        pop     ix
        ENDIF
        push    de              ; for the check of new
        push    bc              ; and of old
        ld      h,b
        ld      l,c
        ld      b,d
        ld      c,e
        ex      de,hl
        exx
        ld      hl,rdl_header
        call    RDelta_GetByte
        ld      (hl),a
        and     %11110010       ; all but R, K and the bit that tells narrow from plain
        cp      %10100000
        jp      nz,rdl_bad_patch
        ld      b,4
rdl_read_crcs:
        call    RDelta_GetByte
        inc     hl
        ld      (hl),a
        djnz    rdl_read_crcs
        xor     a
        ld      b,3
        call    rdl_fill
        ld      a,$7f           ; even odds
        ld      b,255-21
        call    rdl_fill        ; models
        call    rdl_fill        ; literals
        call    rdl_make_tables
        ld      hl,-1
        ld      (rdl_distance),hl

        xor     a               ; the first decision shifts a whole byte into B
        ld      c,a
        ld      l,rdl_far
        call    rdl_number
        push    hl              ; old's size
        ld      l,rdl_jump
        call    rdl_next_number
        pop     de
        ex      de,hl
        ld      a,(rdl_header)
        and     %00000100       ; K
        jr      z,rdl_sized
        ld      a,10
rdl_kilobytes:
        add     hl,hl
        jr      c,rdl_wrong_old
        dec     a
        jr      nz,rdl_kilobytes
rdl_sized:
        ld      a,e
        xor     l
        ld      e,a
        ld      a,d
        xor     h
        ld      d,a
        ex      de,hl
        ex      (sp),hl         ; new's size, for old's address
        push    bc
        ld      b,h
        ld      c,l
        ld      hl,(rdl_old_size)
        sbc     hl,de
        jr      c,rdl_wrong_old
        ex      de,hl
        add     hl,bc
        ld      d,b
        ld      e,c
        ld      bc,(rdl_old_crc)
        call    rdl_check
        jr      nz,rdl_wrong_old
        ld      hl,256*rdl_contexts-1
        ld      a,4             ; no flags yet, and kind 0
        ld      b,0
        call    rdl_fill
        pop     bc
        pop     de
        ld      hl,(rdl_room)
        sbc     hl,de
        jr      c,rdl_exit      ; with A = 4, no room
        pop     hl
        push    hl
        add     hl,de
        ld      (rdl_end),hl
        exx
        jp      rdl_after_no_copy

rdl_wrong_old:
        ld      a,2
        jr      rdl_exit
rdl_bad_patch:
        ld      a,1
rdl_exit:
        ld      sp,(rdl_entry_sp)
        ret

; Called where C is that of new's end. If B is too, it does not return.
rdl_perhaps_finished:
        ld      hl,(rdl_end)
        ld      a,h
        cp      b
        ret     nz
        pop     de
        pop     de
        ld      bc,(rdl_new_crc)
        call    rdl_check
        ret     z
        ld      a,3
        ret

; ---- Instructions

rdl_raw:
        ex      af,af'
        call    RDelta_GetByte
        jp      rdl_append

rdl_literal_unlikely:
        cpl                     ; take the likely bit's values off the value
        add     a,b
        ld      b,a
        ld      a,(hl)
        dec     a
        ld      h,rdl_slow_unlikely
        ld      h,(hl)
        ex      de,hl
        ld      (hl),d
        rl      e
        ccf
        rl      l
        jp      nc,rdl_literal_widen
        jp      rdl_literal_read

rdl_literal:
        ld      hl,rdl_header
        bit     3,(hl)          ; R
        jr      nz,rdl_raw
        ld      hl,256*rdl_literals+1
rdl_literal_bit:
        or      a
        jp      m,rdl_literal_ready
rdl_literal_widen:
        sla     c
        call    z,rdl_refill
        rl      b
        scf
        adc     a,a
        jp      p,rdl_literal_widen
rdl_literal_ready:
        ld      e,(hl)
        ex      de,hl
        ld      h,rdl_low_shares
        cp      192
        jr      c,rdl_literal_split
        inc     h
rdl_literal_split:
        sub     (hl)            ; the last value that stands for the likely bit
        cp      b
        jr      c,rdl_literal_unlikely
        ld      h,rdl_slow_likely
        ld      h,(hl)
        ex      de,hl
        ld      (hl),d
        rl      e
        rl      l
        jp      nc,rdl_literal_bit      ; until the tree's leading 1 is shifted out
rdl_literal_read:
        ex      af,af'
        ld      a,l
rdl_append:
        exx
rdl_store:
        ld      (bc),a
        ld      (rdl_recent),a
        inc     bc
        inc     de
rdl_after_no_copy:
        ld      a,(rdl_end)
        cp      c
        call    z,rdl_perhaps_finished
        exx
        ld      hl,rdl_ops
rdl_next_op:                    ; HL is the set of models for the op
        ex      af,af'
        call    rdl_decide
        jp      c,rdl_literal
        call    rdl_decide_next
        jr      c,rdl_resume
        call    rdl_decide_next
        jr      c,rdl_recall
        call    rdl_decide_next
        jr      c,rdl_seek
        call    rdl_decide_next
        jr      c,rdl_repeat
        call    rdl_decide_next
        jp      nc,rdl_map
        ld      l,rdl_small     ; ADD
        call    rdl_signed
        ld      a,l
        exx
        ex      de,hl
        add     a,(hl)
        ex      de,hl
        jp      rdl_store

rdl_recall:
        ld      l,rdl_far
        call    rdl_number
        call    rdl_complement
        ld      (rdl_distance),hl
        ex      af,af'
rdl_repeat:
        ld      l,rdl_new_length
        call    rdl_length
        ex      de,hl
        add     hl,de
        push    hl              ; the cursor moves too
        ld      hl,(rdl_distance)
        add     hl,bc
        call    rdl_block
        pop     de
        ld      a,(rdl_end)
        cp      c
        call    z,rdl_perhaps_finished
        exx
        ld      hl,rdl_ops+12
        jp      rdl_next_op

rdl_resume:
        ld      l,rdl_run
        jp      rdl_from_old
rdl_seek:
        ld      l,rdl_jump
        call    rdl_signed
        push    hl
        exx
        pop     hl
        add     hl,de
        ex      de,hl
        exx
        ex      af,af'
        ld      l,rdl_old_length
rdl_from_old:
        call    rdl_length
        ld      a,(rdl_range_count)
        or      a
        jr      nz,rdl_relocate
        ex      de,hl           ; with no ranges, no field is a candidate
        call    rdl_block
        ex      de,hl
        jp      rdl_after_old

; Copy DE bytes from HL to BC, as they are. Leaves HL and BC past them.
rdl_block:
        push    de
        ld      d,b
        ld      e,c
        pop     bc
        xor     a
        cp      b
        jr      z,rdl_block_end
rdl_block_pages:
        REPT    16
        ldi
        ENDM
        cp      b
        jp      nz,rdl_block_pages
rdl_block_end:
        ldir
        ld      b,d
        ld      c,e
        dec     de
        ld      a,(de)
        ld      (rdl_recent),a
        ret

; ---- A copy that looks for fields. L is a context, or the byte that has just been copied.

rdl_relocate:
        add     hl,de
        ld      (rdl_stop),hl
        ld      a,(rdl_recent)
        ld      l,a
        jp      rdl_look

rdl_perhaps_copied:
        call    rdl_is_near
        jr      nz,rdl_look
rdl_copied:
        ld      a,l
        ld      (rdl_recent),a
rdl_after_old:
        ld      a,(rdl_end)
        cp      c
        call    z,rdl_perhaps_finished
        exx
        ld      hl,rdl_ops+6
        jp      rdl_next_op

rdl_after_field:
        ld      (bc),a
        inc     bc
        ld      l,$ff
rdl_go_on:
        ld      a,(rdl_stop)
        cp      e
        jr      z,rdl_perhaps_copied
rdl_look:
        ld      h,rdl_index
        ld      a,l
        ld      (rdl_recent),a
        xor     (hl)
        rra
        jr      c,rdl_try_field
        ld      a,(de)
        ld      (bc),a
        ld      l,a
        xor     (hl)
        rra
        jr      c,rdl_try_field
        ld      (rdl_first),bc
        inc     de
        inc     bc
rdl_scan_on:
        call    rdl_scan
        jr      z,rdl_copied
        xor     (hl)
        dec     a
        jr      z,rdl_before_split_field
        inc     a
        or      1
        ld      h,a
        ld      a,l
        ld      l,h
        ld      h,rdl_starts
        cp      (hl)
        jr      z,rdl_shared_page
        inc     h               ; the whole page moves
        dec     l
rdl_candidate:                  ; the last two bytes copied, whose move is at HL
        push    hl
        ld      hl,-2
        add     hl,bc
        ld      a,(rdl_first)
        cp      l
        jr      z,rdl_perhaps_first
rdl_not_first:
        dec     hl
        ld      a,(hl)
rdl_ask:
        call    rdl_flag
        pop     hl
        jr      z,rdl_no_field
        dec     bc
        dec     bc
        ld      a,(bc)
        add     a,(hl)
        ld      (bc),a
        inc     bc
        inc     l
        ld      a,(bc)
        adc     a,(hl)
        jp      rdl_after_field
rdl_perhaps_first:
        ld      a,(rdl_first+1)
        cp      h
        jr      nz,rdl_not_first
        ld      a,(rdl_recent)
        jp      rdl_ask

rdl_shared_page:
        push    de
        ld      d,a
        dec     bc
        dec     bc
        ld      a,(bc)
        inc     bc
        inc     bc
        ld      e,a
        call    rdl_search
        pop     de
        jr      nz,rdl_candidate
rdl_no_field:
        dec     bc
        ld      a,(bc)
        inc     bc
        ld      l,a
        ld      h,rdl_index
        xor     (hl)
        rra
        jr      nc,rdl_scan_on
rdl_before_split_field:         ; the place of the byte just copied comes first
        dec     de
        dec     bc
        dec     bc
        ld      a,(bc)
        inc     bc
        ld      (rdl_recent),a
; Look for a field of any kind at DE.
rdl_try_field:
        ld      a,(rdl_recent)
        ld      l,a
        ld      h,rdl_contexts
        ld      a,(hl)
        and     3
        inc     a
        ld      l,a             ; how far on the high byte is
        ld      a,(rdl_stop)
        scf
        sbc     a,e
        cp      l
        jr      nc,rdl_fits
        call    rdl_is_near
        jr      z,rdl_keep
rdl_fits:
        ld      h,0
        add     hl,de
        ld      l,(hl)
        ld      h,rdl_index
        ld      a,l
        xor     (hl)
        and     $fe
        jr      nz,rdl_split_suspect
rdl_keep:
        ld      a,(de)
        ld      (bc),a
        inc     de
        inc     bc
        ld      l,a
        jp      rdl_go_on

rdl_split_suspect:
        push    de
        ld      h,a
        ld      a,(de)
        ld      e,a
        ld      d,l
        ld      l,h
        inc     l
        ld      h,rdl_starts
        call    rdl_search
        pop     de
        jr      z,rdl_keep
        ld      a,(rdl_recent)
        call    rdl_flag
        jr      z,rdl_keep
        and     3               ; the kind counts the bytes in the field's middle
        push    af
        ld      a,(de)
        add     a,(hl)
        inc     l
        ld      l,(hl)
        jr      nc,rdl_carried
        inc     l
rdl_carried:
        ex      (sp),hl
rdl_field_byte:
        ld      (bc),a
        inc     bc
        inc     de
        ld      a,(de)
        dec     h
        jp      p,rdl_field_byte
        pop     hl
        add     a,l
        inc     de
        jp      rdl_after_field

; Most bytes are neither the high byte of a moved address nor a context for a split one. This copies those, and
; one more; so it finds a field of kind 0 only at its second byte. Returns Z if the copy ends first. H is rdl_index.
rdl_scan_many:
        REPT    16
        ld      a,(de)
        ld      (bc),a
        inc     de
        inc     bc
        ld      l,a
        cp      (hl)
        ret     nz
        ENDM
rdl_scan:
        ld      a,(rdl_stop)
        sub     e
        cp      16
        jp      nc,rdl_scan_many
        call    rdl_is_near
        jp      nz,rdl_scan_many
rdl_scan_one:
        ld      a,(rdl_stop)
        cp      e
        ret     z
        ld      a,(de)
        ld      (bc),a
        inc     de
        inc     bc
        ld      l,a
        cp      (hl)
        jp      z,rdl_scan_one
        ret

; Z if the copy has under 256 bytes left.
rdl_is_near:
        ld      a,(rdl_stop)
        cp      e
        ld      a,(rdl_stop+1)
        sbc     a,d
        ret

; HL = the move of the address DE, and Z if that is 0. It searches down from the start whose high byte is at HL.
rdl_search:
        ld      a,d
        cp      (hl)
        dec     hl
        jr      nz,rdl_found    ; the range starts in an earlier page
        ld      a,e
        cp      (hl)
        jr      nc,rdl_found
        dec     l
        jp      rdl_search
rdl_found:
        inc     h
        ld      a,(hl)
        inc     l
        or      (hl)
        dec     hl
        ret

; Decide the flag of the context A, and add it to the history. Returns Z if it is 0, and the kind in A's low bits.
rdl_flag:
        exx
        ld      l,a
        ld      h,rdl_contexts
        push    hl
        ld      l,(hl)
        ld      h,rdl_flags
        ex      af,af'
        call    rdl_decide
        inc     h
        ld      e,(hl)
        jr      nc,rdl_remember
        set     2,e
rdl_remember:
        ex      af,af'
        pop     hl
        ld      (hl),e
        ld      a,e
        exx
        bit     2,a
        ret

; ---- Maps

rdl_map:
        ld      hl,rdl_map_count
        inc     (hl)
        jp      z,rdl_refuse
        push    af
        push    bc
        xor     a
        ld      b,a
        ld      hl,256*rdl_index-1
        call    rdl_fill
        ld      h,a
        ld      l,a
        ld      (256*rdl_starts+rdl_ranges),hl
        ld      (256*rdl_starts+256+rdl_ranges),hl
        pop     bc
        pop     af
        call    rdl_count
        ld      (rdl_range_count),a
        ld      hl,256*rdl_starts+rdl_ranges
        jr      z,rdl_kinds
rdl_range:
        push    af
        push    hl
        ld      l,rdl_far
        call    rdl_next_number
        ex      de,hl
        pop     hl
        push    hl
        call    rdl_accumulate
        jr      c,rdl_refuse    ; the search needs the starts in order
        ld      e,a
        ld      d,rdl_index
        ld      a,l
        ld      (de),a
        ld      l,rdl_jump
        ex      af,af'
        call    rdl_signed
        ex      de,hl
        pop     hl
        inc     h
        call    rdl_accumulate
        dec     h
        pop     af
        dec     a
        jr      nz,rdl_range
rdl_kinds:
        ex      af,af'
        call    rdl_count
        jr      z,rdl_make_index
rdl_kind:
        push    af
        call    RDelta_GetByte
        ld      d,a
        ld      hl,1            ; a fresh history, and then two bits of kind
        ld      a,2
        call    rdl_mantissa_bit
        ld      a,l
        ld      l,d
        ld      h,rdl_contexts
        ld      (hl),a
        pop     af
        dec     a
        jr      nz,rdl_kind
rdl_make_index:
        ld      hl,256*rdl_index
        ld      d,l             ; the range that runs on into this page, if it moves
rdl_index_page:
        ld      a,(hl)
        ld      e,d
        or      a
        call    nz,rdl_range_starts
        dec     h
        ld      a,(hl)
        inc     h
        and     3
        jr      z,rdl_index_entry
        inc     e
rdl_index_entry:
        ld      a,e
        xor     l
        ld      (hl),a
        inc     l
        jr      nz,rdl_index_page
        exx
        jp      rdl_after_no_copy

; A = a count of up to 80, and Z if it is 0. Puts top away.
rdl_count:
        ld      l,rdl_small
        call    rdl_number
        ld      a,80
        cp      l
        sbc     a,a
        or      h
        jr      nz,rdl_refuse
        or      l
        ret
rdl_refuse:
        jp      rdl_bad_patch

; E = the range A, and so is D unless it does not move.
rdl_range_starts:
        push    hl
        ld      e,a
        ld      l,a
        ld      h,rdl_starts+1
        ld      a,(hl)
        inc     l
        or      (hl)
        pop     hl
        ld      d,a
        ret     z
        ld      d,e
        ret

; Store the word at HL plus DE as the next word, and move HL to that. A = its high byte, with its carry.
rdl_accumulate:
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
        dec     l
        ret

; ---- Numbers and decisions. Those that read a number put top away.

; HL = a length from the set L. Changes to the registers that copy.
rdl_length:
        call    rdl_number
        push    hl
        exx
        ex      de,hl
        ex      (sp),hl
        ex      de,hl
        ld      hl,(rdl_end)
        ld      a,d
        or      e
        sbc     hl,bc
        or      a
        jr      z,rdl_length_known      ; 0 is all the rest
        sbc     hl,de
        jr      c,rdl_refuse
        ex      de,hl
rdl_length_known:
        pop     de
        ret

; HL = a signed number from the set L.
rdl_signed:
        call    rdl_number
        ld      a,h
        or      l
        ret     z
        sla     c
        call    z,rdl_refill
        ret     nc
        dec     hl
rdl_complement:
        ld      a,l
        cpl
        ld      l,a
        ld      a,h
        cpl
        ld      h,a
        ret

rdl_long_number:                ; A is 8 for each tree before the last, plus what that gave
        cp      19
        jr      nc,rdl_refuse
        ld      d,a
        cpl
        and     7
        jr      z,rdl_next_tree ; a 7 calls for another
        ld      a,d
        cp      16
        adc     a,-2            ; each tree before counts 7
        jp      rdl_length_in_bits

rdl_number_unlikely:
        cpl
        add     a,b
        ld      b,a
        ld      a,(hl)
        dec     a
        ld      h,rdl_if_unlikely
        ld      h,(hl)
        ex      de,hl
        ld      (hl),d
        rl      e
        ccf
        rl      l
        jp      nc,rdl_number_widen
        jp      rdl_tree_read

rdl_next_tree:
        ld      a,l
        inc     a
        rrca
        rrca
        rrca
        or      32
        ld      l,a
rdl_next_number:
        ex      af,af'
; HL = a number from the set L.
rdl_number:
        ld      h,rdl_models
rdl_number_bit:
        or      a
        jp      m,rdl_number_ready
rdl_number_widen:
        sla     c
        call    z,rdl_refill
        rl      b
        scf
        adc     a,a
        jp      p,rdl_number_widen
rdl_number_ready:
        ld      e,(hl)
        ex      de,hl
        ld      h,rdl_low_shares
        cp      192
        jr      c,rdl_number_split
        inc     h
rdl_number_split:
        sub     (hl)
        cp      b
        jr      c,rdl_number_unlikely
        ld      h,rdl_if_likely
        ld      h,(hl)
        ex      de,hl
        ld      (hl),d
        rl      e
        rl      l
        jp      nc,rdl_number_bit
rdl_tree_read:
        ex      af,af'
        ld      a,l
        and     31
        cp      7
        jr      nc,rdl_long_number
rdl_length_in_bits:
        ld      hl,0
        or      a
        ret     z
        inc     l
        dec     a
        ret     z
rdl_mantissa_bit:
        sla     c
        call    z,rdl_refill
        adc     hl,hl
        dec     a
        jp      nz,rdl_mantissa_bit
        ret

rdl_decide_next:
        inc     l
; Carry = a decision with the model at HL. Changes DE.
rdl_decide:
        or      a
        jp      m,rdl_ready
rdl_widen:
        sla     c
        call    z,rdl_refill
        rl      b
        scf
        adc     a,a
        jp      p,rdl_widen
rdl_ready:
        ld      e,(hl)
        ex      de,hl
        ld      h,rdl_low_shares
        cp      192
        jr      c,rdl_split
        inc     h
rdl_split:
        sub     (hl)
        cp      b
        jr      c,rdl_unlikely
        ld      h,rdl_if_likely
        ld      h,(hl)
        ex      de,hl
        ld      (hl),d
        rl      e
        ret
rdl_unlikely:
        cpl
        add     a,b
        ld      b,a
        ld      a,(hl)
        dec     a
        ld      h,rdl_if_unlikely
        ld      h,(hl)
        ex      de,hl
        ld      (hl),d
        rl      e
        ccf
        ret

; Carry = the first bit of the next byte, and C = the others with their end mark. Changes E.
rdl_refill:
        IF      RDL_STREAM=0
        ld      c,(ix+0)
        inc     ix
        ELSE
        ld      e,a
        call    RDelta_GetByte
        ld      c,a
        ld      a,e
        ENDIF
        scf
        rl      c
        ret

; ---- Tables and checks

; Fill the B bytes after HL with A, and leave HL at the last. B ends as 0, which stands for 256.
rdl_fill:
        inc     hl
        ld      (hl),a
        djnz    rdl_fill
        ret

; L is a doubt, and E its complement.
rdl_make_tables:
        ld      l,127
        ld      e,128
rdl_next_doubt:
        ld      h,rdl_low_shares
        ld      d,h
        ld      a,l
        rra
        and     $3f
        ld      b,a             ; half the doubt
        inc     a
        rra
        add     a,l
        rra
        inc     a
        ld      (hl),a
        ld      (de),a
        inc     h
        inc     d
        ld      a,l
        rra
        ld      a,b
        adc     a,l
        inc     a
        rra
        add     a,l
        rra
        inc     a
        ld      (hl),a
        ld      (de),a
        ld      a,e
        rra
        rra
        rra
        and     $1f
        ld      c,a             ; what an unlikely bit adds
        or      $e0
        ld      b,a             ; and what a likely one does
        call    rdl_put_states
        ld      a,b
        sra     a
        call    rdl_put_states
        ld      a,c
        call    rdl_put_states
        ld      a,c
        srl     a
        call    rdl_put_states
        inc     e
        dec     l
        jp      p,rdl_next_doubt
        ld      h,rdl_if_likely ; a doubt of 0 stays
        call    rdl_put_certain
        call    rdl_put_certain

        ld      hl,256*rdl_flags+63
rdl_next_history:
        ld      (hl),$7f
        ld      a,l
        and     $3c             ; adding the history to itself shifts it
        add     a,l
        cp      $40
        jr      c,rdl_history_known
        and     $1f             ; keep three flags
        or      $20
rdl_history_known:
        inc     h
        ld      (hl),a
        dec     h
        dec     l
        jr      nz,rdl_next_history
        ret

; In the next table, the doubt L changes by A.
rdl_put_states:
        inc     h
        inc     d
        add     a,l
        ld      (hl),a
        cpl
        ld      (de),a
        ret

rdl_put_certain:
        ld      l,$ff
        ld      (hl),l
        inc     l
        ld      (hl),l
        inc     h
        ret

; A = 0, Z and no carry if the CRC from DE up to HL is BC, whose bytes are swapped. Moves DE to the end.
rdl_check:
        ld      (rdl_stop),hl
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
        jp      nz,rdl_tabulate
; The CRC is kept as the table's entry L, with C to be XORed into its high byte.
        ld      l,$1e           ; this entry is $f3ff
        ld      c,$f3 XOR $ff
        jp      rdl_sum_more
rdl_sum_page:
        REPT    16
        ld      a,(de)
        xor     c
        xor     (hl)
        inc     h
        ld      c,(hl)
        ld      l,a
        inc     e
        ld      a,(de)
        xor     c
        ld      c,(hl)
        dec     h
        xor     (hl)
        ld      l,a
        inc     e
        ENDM
        jp      nz,rdl_sum_page
rdl_page_summed:
        inc     d
rdl_sum_more:
        ld      a,(rdl_stop+1)
        cp      d
        jr      z,rdl_last_page
        ld      a,e
        or      a
        jr      nz,rdl_sum_byte
        ex      de,hl
        ld      a,(hl)
        call    rdl_is_padding
        ld      l,0
        ex      de,hl
        jp      nz,rdl_sum_page
; ROMs are padded. A page of one byte multiplies L:C by a constant, and adds that byte times another.
        push    de
        ld      b,l
        push    bc
        ld      hl,0
        ld      de,rdl_page_sum
        call    rdl_multiply
        ld      de,rdl_page_shift
        pop     bc
        ld      a,b
        push    bc
        call    rdl_multiply
        pop     bc
        ld      a,c
        call    rdl_multiply
        ld      c,l
        ld      l,h
        ld      h,rdl_crc_table
        pop     de
        jp      rdl_page_summed
rdl_sum_byte:
        ld      a,(de)
        inc     de
        xor     c
        xor     (hl)
        inc     h
        ld      c,(hl)
        dec     h
        ld      l,a
        jp      rdl_sum_more
rdl_last_page:
        ld      a,(rdl_stop)
        cp      e
        jr      nz,rdl_sum_byte
        ld      a,c
        xor     (hl)
        inc     h
        pop     bc
        xor     c
        ret     nz
        ld      a,(hl)
        xor     b
        ret

; Z if the page at HL is all A. Changes L.
rdl_is_padding:
        REPT    16
        cp      (hl)
        ret     nz
        inc     l
        ENDM
        jp      nz,rdl_is_padding
        ret

; HL = HL times x^8, plus DE times A, as polynomials modulo the CRC's.
rdl_multiply:
        ld      c,a
        ld      b,8
rdl_next_term:
        add     hl,hl
        jr      nc,rdl_reduced
        ld      a,h
        xor     $10
        ld      h,a
        ld      a,l
        xor     $21
        ld      l,a
rdl_reduced:
        sla     c
        jr      nc,rdl_term_added
        ld      a,h
        xor     d
        ld      h,a
        ld      a,l
        xor     e
        ld      l,a
rdl_term_added:
        djnz    rdl_next_term
        ret

        IF      RDL_STREAM=0
RDelta_GetByte:
        ld      a,(ix+0)
        inc     ix
        ret
        ENDIF
