; rdelta decoder, Z80, flash. Runs from ROM.
;
; In:       the byte at RDF_SECTOR_BITS, log2 of the chip's sector size, 8 to 16; and three bytes each at
;           RDF_SPARE, the address of two spare sectors; the image lies from address 0, below them
;           RDF_PATCH, the address of the patch; RDF_PATCH_SIZE, its exact size
; Out:      A status
; Clobbers: AF, BC, DE, HL, IX, BC', DE', HL'
; Stack:    30 bytes
; Memory:   1,672 bytes at RDF_WORK, which starts a 256-byte page and holds the inputs
;
; Status: 0 done, 1 bad patch, 2 wrong old, 3 wrong new, 4 no room or other sectors, 5 already done, 6 hardware.
; The patch, the room and old are checked before anything is erased. After a power cut, call it again.
; It takes plain and narrow sector patches.
;
; To bring your own memory, set RDF_OWN_DRIVER to 1 and supply these. A:HL is an address, with A highest. Each
; returns the carry set if it fails, and may change AF, BC, DE and HL. No block crosses a multiple of 128 bytes.
;   RDF_Read       copies BC bytes from A:HL to DE
;   RDF_Program    copies BC bytes from DE to A:HL, and fails unless they read back
;   RDF_Erase      sets the sector at A:HL to $ff
;   RDF_PatchByte  returns in A the patch's byte at the offset A:HL
;
;   a model      LDDD DDDD   L the likely bit, D the doubt in it
;   a context    00HH HHKK   H its last flags below a leading 1, K its kind; also the number of its flag's model
;   sequence     ...S NNNR   S the spare sector that is the journal, NNNR the slot; R: the other holds the sector

        IF      NOT DEFINED RDF_WORK
RDF_WORK        equ     $7000
        ENDIF
        IF      NOT DEFINED RDF_OWN_DRIVER
RDF_OWN_DRIVER  equ     0
        ENDIF

        IF      RDF_WORK&$ff
        .ERROR  RDF_WORK must be a multiple of 256
        ENDIF

RDF_SECTOR_BITS equ     RDF_WORK
RDF_SPARE       equ     RDF_WORK+1
RDF_PATCH       equ     RDF_WORK+4
RDF_PATCH_SIZE  equ     RDF_WORK+7
RDF_DRIVER_WORK equ     RDF_WORK+1608   ; 64 bytes that are the driver's
RDF_WORK_SIZE   equ     1672

rdf_max_ranges  equ     80
rdf_chunk       equ     128
rdf_slack       equ     4               ; by which a field may pass the end of a chunk
rdf_entry       equ     9               ; a journal entry is position, sector and sequence, and then their CRC
rdf_old_size_at equ     2               ; in the header
rdf_new_size_at equ     9
rdf_records_at  equ     16
rdf_presets_at  equ     19

; Variables, as offsets from IX, which is RDF_WORK. These have three bytes each.
rdf_spare       equ     1
rdf_size        equ     7
rdf_position    equ     10              ; in the patch
rdf_sector      equ     13
rdf_sequence    equ     16
rdf_base        equ     19              ; the address at which the buffer's chunk belongs
rdf_scratch     equ     22              ; and the one in the spare sector where it goes first
rdf_end         equ     25              ; of a copy, or of what a CRC covers
rdf_sector_end  equ     28
rdf_back        equ     31              ; from a byte to its source, for a copy from new
rdf_shift       equ     34              ; likewise, from old. From here to rdf_slow, all start at 0 in each sector
rdf_at          equ     37              ; the next byte of the buffer
rdf_context     equ     38
rdf_top         equ     39              ; the arithmetic decoder: the byte after this lies in 0 to top
rdf_bits        equ     41              ; unread bits, then a 1 that marks their end
rdf_slow        equ     42              ; bit 0: adapt at the literals' rate
rdf_crc         equ     43              ; four bytes, the highest first
rdf_patch_crc   equ     47
rdf_sector_crc  equ     51
rdf_stack       equ     53
rdf_limit       equ     55              ; in the buffer, of what a copy has fetched
rdf_stop        equ     56              ; and of where a field may start
rdf_source      equ     57              ; rdf_back or rdf_shift
rdf_raw         equ     58              ; bit 7: literals are raw
rdf_ranges      equ     59
rdf_last_page   equ     60              ; of a sector
rdf_buffer      equ     112

; Pages.
rdf_variables   equ     RDF_WORK>>8
rdf_literals    equ     rdf_variables+1
rdf_contexts    equ     rdf_variables+2
rdf_page_ranges equ     rdf_variables+3 ; the last range that starts in or below each page, or 0 where none moves
rdf_models      equ     rdf_variables+4 ; all but the literals', at these offsets:
rdf_ops         equ     64              ; after no copy, a copy from old, and a copy from new
rdf_run         equ     88
rdf_old_length  equ     rdf_run+32
rdf_new_length  equ     rdf_run+64
rdf_jump        equ     rdf_run+96
rdf_distance    equ     rdf_run+128
rdf_small       equ     rdf_run+160     ; its second tree lies past the page
rdf_range_table equ     RDF_WORK+$504   ; from 1, each a start and a move
rdf_crc_high    equ     rdf_literals    ; the CRC's two tables live only between sectors

Patch_RDelta_Flash:
        ld      ix,RDF_WORK
        ld      hl,RDF_WORK+rdf_position
        ld      bc,256*(rdf_ranges-rdf_position)
        call    rdf_fill
        ld      (RDF_WORK+rdf_stack),sp
        call    rdf_crc_tables
rdf_check_patch:
        call    rdf_byte
        ld      (RDF_WORK+rdf_buffer),a
        ld      hl,RDF_WORK+rdf_patch_crc+1
        ld      de,RDF_WORK+rdf_patch_crc
        ld      bc,3
        ldir                    ; keep the last four
        ld      (de),a
        inc     b
        call    rdf_crc_buffer
        call    rdf_patch_left
        jr      c,rdf_check_patch
        call    rdf_test_crc
        jr      nz,rdf_bad_patch
        call    rdf_seek_patch
        call    rdf_byte
        or      1
        cp      $b1             ; version 2, and not for the 68000
        jr      nz,rdf_bad_patch
        call    rdf_byte
        cp      (ix+0)
        jr      nz,rdf_no_room
        sub     7
        ld      b,a
        xor     a
rdf_more_pages:
        ld      (ix+rdf_last_page),a
        scf
        rla
        djnz    rdf_more_pages
        ld      hl,(RDF_SPARE)
        ld      a,(ix+rdf_last_page)
        and     h
        or      l
        jr      nz,rdf_no_room

        call    rdf_check_new
        ld      a,5
        ret     z
        call    rdf_check_old
        jr      z,rdf_afresh
        call    rdf_find_journal
        ld      e,rdf_sequence
        call    rdf_load
        or      h
        or      l
        ld      a,2
        ret     z
        bit     0,l
        jr      nz,rdf_install
        jr      rdf_next_sector

rdf_no_room:
        ld      a,4
        jr      rdf_leave
rdf_finish:
        call    rdf_check_new
        ld      a,0
        ret     z
rdf_wrong_new:
        ld      a,3
        ret
rdf_bad_patch:
        ld      a,1
rdf_leave:
        ld      sp,(RDF_WORK+rdf_stack)
        ret

rdf_afresh:
        ld      a,rdf_records_at
        call    rdf_read_fixed
        ld      e,rdf_position
        call    rdf_store
        ld      (ix+rdf_sequence),31 ; the next is the first slot of the first spare sector
        jr      rdf_progress

; The spare sector is full. Check it, and say so in the journal; then old's sector may go.
rdf_built:
        ld      sp,(RDF_WORK+rdf_stack)
        call    rdf_crc_tables
        call    rdf_load_scratch
        ld      e,rdf_end
        call    rdf_store
        call    rdf_begin_sector
        call    rdf_crc_to_end
        ld      hl,(RDF_WORK+rdf_crc)
        ld      de,(RDF_WORK+rdf_crc+2)
        ld      a,l
        xor     e
        cp      (ix+rdf_sector_crc)
        jr      nz,rdf_wrong_new
        ld      a,h
        xor     d
        cp      (ix+rdf_sector_crc+1)
        jr      nz,rdf_wrong_new
        call    rdf_write_entry
rdf_install:
        call    rdf_begin_sector
        call    rdf_load_base
        call    rdf_erase
rdf_install_chunk:
        call    rdf_load_scratch
        ld      c,rdf_chunk
        call    rdf_read_buffer
        call    rdf_load_base
        call    rdf_program_chunk
        jr      c,rdf_install_chunk
rdf_progress:
        call    rdf_write_entry
rdf_next_sector:
        ld      a,(ix+rdf_sequence)
        and     15
        cp      14
        jr      nz,rdf_read_record
        inc     (ix+rdf_sequence) ; the journal is full, so it moves to the other spare sector
        jr      rdf_progress

rdf_read_record:
        call    rdf_varint
        jp      z,rdf_finish
        call    rdf_halve
        rr      (ix+rdf_raw)
        ld      de,$ffff        ; sectors count from 1 there
        add     hl,de
        adc     a,e
        ld      b,(ix+0)
rdf_to_address:
        add     hl,hl
        rla
        jr      c,rdf_refuse
        djnz    rdf_to_address
        ld      e,rdf_sector
        call    rdf_store
        ld      e,rdf_spare
        call    rdf_subtract
        ccf
rdf_refuse:
        jp      c,rdf_bad_patch
        call    rdf_byte
        ld      (ix+rdf_sector_crc),a
        call    rdf_byte
        ld      (ix+rdf_sector_crc+1),a
        call    rdf_begin_sector
        call    rdf_erase

        ld      hl,RDF_WORK+rdf_back
        ld      bc,$03ff
        call    rdf_fill
        ld      bc,256*(rdf_slow+1-rdf_shift)
        call    rdf_fill
        ld      hl,rdf_literals*256
        ld      c,$7f           ; even odds
        call    rdf_fill
        ld      h,rdf_models
        call    rdf_fill
        ld      b,8
        call    rdf_fill
        ld      e,rdf_position
        call    rdf_load
        push    af
        push    hl
        ld      a,rdf_presets_at
        call    rdf_seek_patch
        ld      h,rdf_models
        call    rdf_presets
        ld      h,rdf_literals
        call    rdf_presets
        pop     hl
        pop     af
        ld      e,rdf_position
        call    rdf_store

rdf_read_map:
        ld      (ix+rdf_ranges),0
        call    rdf_varint
        call    nz,rdf_load_map
        jr      rdf_after_no_copy

rdf_literal:
        bit     7,(ix+rdf_raw)
        jr      z,rdf_modelled
        call    rdf_byte
        jr      rdf_one_byte
rdf_modelled:
        ld      hl,rdf_literals*256+1
        inc     (ix+rdf_slow)
rdf_literal_bit:
        call    rdf_decide
        rl      l
        jr      nc,rdf_literal_bit ; until the tree's leading 1 is shifted out
        dec     (ix+rdf_slow)
        ld      a,l
rdf_one_byte:
        call    rdf_place
        ld      (hl),a
        ld      (ix+rdf_context),a
        inc     (ix+rdf_at)
        call    rdf_flush
rdf_after_no_copy:
        ld      l,rdf_ops
rdf_next_op:                    ; L is the set of models for the op
        ld      h,rdf_models
        call    rdf_decide
        jr      c,rdf_literal
        call    rdf_decide_next
        ld      a,rdf_run
        jr      c,rdf_resume
        call    rdf_decide_next
        jr      c,rdf_recall
        call    rdf_decide_next
        jr      c,rdf_seek
        call    rdf_decide_next
        jr      c,rdf_repeat
        call    rdf_decide_next
        jr      nc,rdf_read_map
        ld      a,rdf_small     ; ADD
        call    rdf_signed
        push    hl
        ld      (ix+rdf_source),rdf_shift
        ld      a,(ix+rdf_at)
        inc     a
        call    rdf_fetch
        call    rdf_place
        pop     de
        ld      a,(hl)
        add     a,e
        jr      rdf_one_byte

rdf_recall:
        ld      a,rdf_distance
        call    rdf_signed
        call    rdf_complement
        ld      e,rdf_back
        call    rdf_store
rdf_repeat:
        ld      a,rdf_new_length
        ld      e,rdf_back
        call    rdf_copy
        ld      l,rdf_ops+16
        jr      rdf_next_op
rdf_seek:
        ld      a,rdf_jump
        call    rdf_signed
        ld      e,rdf_shift
        call    rdf_add
        call    rdf_store
        ld      a,rdf_old_length
rdf_resume:
        ld      e,rdf_shift
        call    rdf_copy
        ld      l,rdf_ops+8
        jr      rdf_next_op

; HL = the buffer's next byte. Keeps A.
rdf_place:
        ld      hl,RDF_WORK+rdf_buffer
        ld      e,(ix+rdf_at)
        ld      d,0
        add     hl,de
        ret

; Reads a length with the models at A, and copies by the offset at E, a chunk at a time.
rdf_copy:
        ld      (ix+rdf_source),e
        call    rdf_number
        ld      e,rdf_sector_end
        jr      z,rdf_to_the_end
        ld      c,(ix+rdf_at)
        call    rdf_add_byte
        ld      e,rdf_base
rdf_to_the_end:
        call    rdf_add
        ld      e,rdf_end
        call    rdf_store
rdf_piece:
        ld      e,rdf_end
        call    rdf_load
        ld      e,rdf_base
        call    rdf_subtract
        ld      c,rdf_chunk+rdf_slack
        call    rdf_at_most
        cp      (ix+rdf_at)
        ret     z
        call    rdf_fetch
        ld      a,(ix+rdf_limit)
        add     a,rdf_buffer
        ld      b,a
        ld      a,(ix+rdf_source)
        cp      rdf_shift
        jr      nz,rdf_as_it_is
        ld      a,(ix+rdf_ranges)
        or      a
        jr      nz,rdf_relocate
rdf_as_it_is:
        ld      h,rdf_variables
        ld      l,b
        dec     l
        ld      c,(hl)
        ld      a,b
rdf_piece_done:
        sub     rdf_buffer
        ld      (ix+rdf_at),a
        ld      (ix+rdf_context),c
        call    rdf_flush
        jr      rdf_piece

rdf_relocate:                   ; B is the limit's low byte, C the context, and DE the place in the buffer
        ld      a,rdf_buffer+rdf_chunk
        cp      b
        jr      c,rdf_stop_there
        ld      a,b
rdf_stop_there:
        ld      (ix+rdf_stop),a
        call    rdf_place
        ex      de,hl
        ld      c,(ix+rdf_context)
        jr      rdf_try_field
rdf_no_field:
        pop     de
        pop     bc
rdf_unmoved:
        ld      a,(de)
        ld      c,a
rdf_next_place:
        inc     e
        ld      a,e
        cp      (ix+rdf_stop)
        jr      nc,rdf_piece_done
rdf_try_field:
        call    rdf_high_byte
        cp      b
        jr      nc,rdf_unmoved
        ld      l,(hl)
        ld      h,rdf_page_ranges
        ld      a,(hl)
        or      a
        jr      z,rdf_unmoved
        push    bc
        push    de
        ld      b,a
        ld      a,(de)
        ld      e,a
        ld      d,l
        call    rdf_range_at
        inc     hl
rdf_find_range:                 ; down from the page's last range
        dec     hl
        ld      a,e
        sub     (hl)
        inc     hl
        ld      a,d
        sbc     a,(hl)
        jr      nc,rdf_found_range
        dec     hl
        dec     hl
        dec     hl
        dec     hl
        djnz    rdf_find_range
        jr      rdf_no_field
rdf_found_range:
        inc     hl
        ld      a,(hl)
        inc     hl
        ld      h,(hl)
        ld      l,a
        or      h
        jr      z,rdf_no_field
        add     hl,de
        push    hl              ; the address, moved
        ld      l,c
        ld      h,rdf_contexts
        push    hl
        ld      l,(hl)          ; a candidate, so the patch has a flag for it
        ld      h,rdf_models
        call    rdf_decide
        pop     hl
        sbc     a,a
        and     4
        ld      c,a             ; this flag
        ld      a,(hl)
        and     $3c             ; adding the history to itself shifts it
        add     a,(hl)
        add     a,c
        cp      $40
        jr      c,rdf_remember
        and     $1f             ; keep three flags
        or      $20
rdf_remember:
        ld      (hl),a
        pop     hl
        bit     2,c
        jr      z,rdf_no_field
        pop     de
        pop     bc
        ld      a,l
        ld      (de),a
        push    hl
        call    rdf_high_byte
        ex      de,hl
        pop     af
        ld      (de),a
        ld      c,$ff           ; the context after a field
        jr      rdf_next_place

; HL = the high byte of the field at DE, in the context C. A = L.
rdf_high_byte:
        ld      l,c
        ld      h,rdf_contexts
        ld      a,(hl)
        and     3
        inc     a
        add     a,e
        ld      l,a
        ld      h,d
        ret

; HL = the range B.
rdf_range_at:
        push    de
        ld      l,b
        ld      h,0
        add     hl,hl
        add     hl,hl
        ld      de,rdf_range_table
        add     hl,de
        pop     de
        ret

; Fills the buffer from rdf_at up to its byte A, by the offset that rdf_source names.
rdf_fetch:
        ld      (ix+rdf_limit),a
        ld      c,(ix+rdf_at)
rdf_fetch_block:                ; C is where it goes on
        call    rdf_load_base
        ld      e,(ix+rdf_source)
        call    rdf_add
        call    rdf_add_byte
        bit     0,e
        jr      z,rdf_read_block ; rdf_shift, which is even
        bit     7,(ix+rdf_back+2)
        jr      z,rdf_read_block ; forwards, so from the device
        ld      e,rdf_base
        call    rdf_subtract
        jr      nc,rdf_from_buffer
        call    rdf_add
        ld      e,rdf_sector
        call    rdf_subtract
        jr      c,rdf_add_back
        ld      e,rdf_scratch   ; this sector's own bytes are still in the spare one
        call    rdf_add
        ld      e,rdf_sector
        call    rdf_add
        ld      e,rdf_base
        call    rdf_subtract
        jr      rdf_read_block
rdf_add_back:
        call    rdf_add
rdf_read_block:
        ld      d,a
        ld      a,l
        or      $80
        neg                     ; the bytes to the end of the source's chunk
        ld      b,a
        ld      a,(ix+rdf_limit)
        sub     c
        cp      b
        jr      nc,rdf_block_known
        ld      b,a
rdf_block_known:
        push    bc
        ld      a,c
        add     a,rdf_buffer
        ld      e,a
        ld      c,b
        ld      a,d
        call    rdf_read_into
        pop     bc
        ld      a,c
        add     a,b
        ld      c,a
        cp      (ix+rdf_limit)
        jr      nz,rdf_fetch_block
        ret
rdf_from_buffer:
        ld      de,RDF_WORK+rdf_buffer
        ld      h,0
        ld      b,h
        add     hl,de
        ex      de,hl
        add     hl,bc
        ex      de,hl
        ld      a,(ix+rdf_limit)
        sub     c
        ld      c,a
        ldir
        ret

; Programs a full chunk into the spare sector. After the sector's last, it does not return.
rdf_flush:
        bit     7,(ix+rdf_at)
        ret     z
        res     7,(ix+rdf_at)
        call    rdf_load_scratch
        call    rdf_program_chunk
        jp      nc,rdf_built
        ld      a,(ix+rdf_at)
        or      a
        ret     z
        ld      hl,RDF_WORK+rdf_buffer+rdf_chunk
rdf_to_buffer:                  ; copies A bytes from HL
        ld      de,RDF_WORK+rdf_buffer
        ld      c,a
        ld      b,0
        ldir
        ret

; Reads the ranges and contexts of the map at A:HL in the patch.
rdf_load_map:
        ld      de,(RDF_WORK+rdf_position)
        push    de
        ld      e,(ix+rdf_position+2)
        push    de
        ld      e,rdf_position
        call    rdf_store
        ld      hl,rdf_contexts*256
        ld      bc,4            ; no flags yet, and kind 0
        call    rdf_fill
        ld      c,b
        call    rdf_fill
        call    rdf_byte
        ld      (ix+rdf_ranges),a
        cp      rdf_max_ranges+1
        jp      nc,rdf_bad_patch
        exx
        ld      de,0            ; DE' is the last range's start, and BC' its move
        ld      b,d
        ld      c,d
        exx
        jr      rdf_next_range
rdf_read_range:                 ; B is its number
        inc     b
        call    rdf_varint
        push    hl
        call    rdf_varint
        call    rdf_halve
        call    c,rdf_complement
        push    hl
        exx
        pop     hl
        add     hl,bc
        ld      b,h
        ld      c,l
        pop     hl
        add     hl,de
        ex      de,hl
        push    bc
        push    de
        exx
        pop     de
        ld      l,d
        ld      h,rdf_page_ranges
        ld      (hl),b
        call    rdf_range_at
        ld      (hl),e
        inc     hl
        ld      (hl),d
        inc     hl
        pop     de
        ld      (hl),e
        inc     hl
        ld      (hl),d
rdf_next_range:
        ld      a,(ix+rdf_ranges)
        cp      b
        jr      nz,rdf_read_range
        ld      de,rdf_page_ranges*256
        ld      b,e             ; the range that runs on into this page, if it moves
rdf_cover_page:
        ld      a,(de)
        or      a
        jr      nz,rdf_range_starts
        ld      a,b
        ld      (de),a
        jr      rdf_next_page
rdf_range_starts:
        ld      b,a
        call    rdf_range_at
        inc     hl
        inc     hl
        ld      a,(hl)
        inc     hl
        or      (hl)
        jr      nz,rdf_next_page
        ld      b,a
rdf_next_page:
        inc     e
        jr      nz,rdf_cover_page
        ld      h,rdf_contexts
        call    rdf_presets
        pop     de
        ld      a,e
        pop     hl
        ld      e,rdf_position
        jp      rdf_store

; Reads presets into the page H.
rdf_presets:
        call    rdf_byte
        or      a
        ret     z
        ld      b,a
        call    rdf_byte
        ld      c,a
rdf_preset:
        call    rdf_byte
        ld      l,a
        ld      (hl),c
        djnz    rdf_preset
        jr      rdf_presets

; Fills B bytes from HL with C, and leaves HL past them. B ends as 0, which stands for 256.
rdf_fill:
        ld      (hl),c
        inc     hl
        djnz    rdf_fill
        ret

; ---- The journal

; Loads the entry for this patch that has the highest sequence. With none, rdf_sequence stays 0.
rdf_find_journal:
        ld      b,32
rdf_try_slot:
        push    bc
        ld      a,b
        call    rdf_slot
        ld      c,rdf_entry+4
        call    rdf_read_buffer
        ld      a,rdf_entry+4
        call    rdf_crc_entry
        call    rdf_test_crc
        jr      nz,rdf_next_slot
        ld      e,rdf_buffer+rdf_sequence-rdf_position
        call    rdf_load
        ld      e,rdf_sequence
        call    rdf_subtract
        jr      c,rdf_next_slot
        ld      hl,RDF_WORK+rdf_buffer
        ld      de,RDF_WORK+rdf_position
        ld      bc,rdf_entry
        ldir
rdf_next_slot:
        pop     bc
        djnz    rdf_try_slot
        ret

; Adds an entry. One that a cut has left half written is written again, with the same bytes.
rdf_write_entry:
        ld      c,1
        ld      e,rdf_sequence
        call    rdf_step
        call    rdf_own_slot
        inc     l
        dec     l
        call    z,rdf_erase
        ld      hl,RDF_WORK+rdf_position
        ld      a,rdf_entry
        call    rdf_to_buffer
        push    de
        call    rdf_crc_entry
        pop     de
        ld      hl,RDF_WORK+rdf_crc
        ld      bc,4
        ldir
        call    rdf_own_slot
        ld      bc,rdf_entry+4
rdf_program_buffer:
        ld      de,RDF_WORK+rdf_buffer
        call    RDF_Program
        jr      rdf_unless_broken

rdf_own_slot:
        ld      a,(ix+rdf_sequence)
; A:HL = slot A of the spare sectors' 32.
rdf_slot:
        add     a,a
        add     a,a
        add     a,a
        add     a,a
        ld      l,a
        sbc     a,a
        ld      e,a
        and     (ix+rdf_last_page)
        rr      e
        adc     a,(ix+rdf_spare+1)
        ld      h,a
        ld      a,(ix+rdf_spare+2)
        adc     a,0
        ret

; ---- The device

rdf_erase:
        call    RDF_Erase
        jr      rdf_unless_broken
rdf_read_buffer:
        ld      e,rdf_buffer
; Reads C bytes to the variables' page, at E.
rdf_read_into:
        ld      d,rdf_variables
        ld      b,0
        call    RDF_Read
rdf_unless_broken:
        ret     nc
        ld      a,6
        jp      rdf_leave

; Programs the buffer's chunk at A:HL and moves on. Returns the carry clear at the sector's end.
rdf_program_chunk:
        ld      bc,rdf_chunk
        call    rdf_program_buffer
        ld      c,rdf_chunk
        ld      e,rdf_scratch
        call    rdf_step
        ld      e,rdf_base
        call    rdf_step
        ld      e,rdf_sector_end
        jr      rdf_subtract

; Sets rdf_base, rdf_sector_end and rdf_scratch for the sector's first chunk. A:HL = the last of them.
rdf_begin_sector:
        ld      e,rdf_sector
        call    rdf_load
        ld      e,rdf_base
        call    rdf_store
        ld      d,(ix+rdf_last_page)
        ld      e,$ff
        scf
        adc     hl,de
        adc     a,0
        ld      e,rdf_sector_end
        call    rdf_store
        ld      a,(ix+rdf_sequence)
        cpl
        and     16
        call    rdf_slot
        ld      e,rdf_scratch
        jr      rdf_store

; ---- Numbers of three bytes, in A:HL and in the variable at E. All keep BC and E.

rdf_seek_patch:                 ; to its byte A
        ld      l,a
        xor     a
        ld      h,a
        ld      e,rdf_position
        jr      rdf_store
rdf_step:                       ; adds C to the variable
        call    rdf_load
        call    rdf_add_byte
rdf_store:
        ld      d,rdf_variables
        ex      de,hl
        ld      (hl),e
        inc     l
        ld      (hl),d
        inc     l
        ld      (hl),a
        jr      rdf_restore

rdf_load_scratch:
        ld      e,rdf_scratch
        jr      rdf_load
rdf_load_base:
        ld      e,rdf_base
rdf_load:
        ld      d,rdf_variables
        ex      de,hl
        ld      e,(hl)
        inc     l
        ld      d,(hl)
        inc     l
        ld      a,(hl)
        jr      rdf_restore

rdf_add:
        ld      d,rdf_variables
        ex      de,hl
        push    af
        ld      a,e
        add     a,(hl)
        ld      e,a
        inc     l
        ld      a,d
        adc     a,(hl)
        ld      d,a
        inc     l
        ex      (sp),hl         ; fetch A without its flags
        ld      a,h
        pop     hl
        adc     a,(hl)
rdf_restore:
        dec     l
        dec     l
        ex      de,hl
        ret

; Returns the carry set if A:HL was the less.
rdf_subtract:
        ld      d,rdf_variables
        ex      de,hl
        push    af
        ld      a,e
        sub     (hl)
        ld      e,a
        inc     l
        ld      a,d
        sbc     a,(hl)
        ld      d,a
        inc     l
        ex      (sp),hl
        ld      a,h
        pop     hl
        sbc     a,(hl)
        jr      rdf_restore

rdf_complement:
        cpl
        push    af
        ld      a,h
        cpl
        ld      h,a
        ld      a,l
        cpl
        ld      l,a
        pop     af
        ret

rdf_add_byte:                   ; adds C
        ld      d,b
        ld      b,0
        add     hl,bc
        adc     a,b
        ld      b,d
        ret

rdf_halve:
        srl     a
        rr      h
        rr      l
        ret

; A = the less of A:HL and C.
rdf_at_most:
        or      h
        ld      a,c
        ret     nz
        cp      l
        ret     c
        ld      a,l
        ret

; ---- Checks

; These two return Z if the device holds that image.
rdf_check_new:
        ld      a,rdf_new_size_at
        call    rdf_read_size
        jr      rdf_crc_image
rdf_check_old:
        ld      a,rdf_old_size_at
        call    rdf_read_size
        ld      de,(RDF_WORK+rdf_end)
        cp      (ix+rdf_end+2)
        jr      nz,rdf_crc_image
        sbc     hl,de
        jr      z,rdf_compare_crc ; it has new's size, and so the CRC that was just found
        add     hl,de
rdf_crc_image:
        ld      e,rdf_end
        call    rdf_store
        xor     a
        ld      h,a
        ld      l,a
        call    rdf_crc_to_end
rdf_compare_crc:
        ld      hl,RDF_WORK+rdf_crc
        ld      b,4
rdf_compare_byte:
        call    rdf_byte
        cp      (hl)
        ret     nz
        inc     hl
        djnz    rdf_compare_byte
        ret

; A:HL = an image's size, from the header's byte A. Refuses one that reaches the spare sectors.
rdf_read_size:
        call    rdf_read_fixed
        ld      e,rdf_base
        call    rdf_store
        ld      e,rdf_spare
        call    rdf_load
        ld      e,rdf_base
        call    rdf_subtract
        jp      c,rdf_no_room
        jp      rdf_load

; Finds the CRC of the device from A:HL to rdf_end. Changes rdf_base.
rdf_crc_to_end:
        ld      e,rdf_base
        call    rdf_store
        ld      hl,RDF_WORK+rdf_crc
        ld      bc,256*4
        call    rdf_fill
rdf_crc_chunk:
        ld      e,rdf_end
        call    rdf_load
        ld      e,rdf_base
        call    rdf_subtract
        ld      c,rdf_chunk
        call    rdf_at_most
        or      a
        ret     z
        ld      c,a
        ld      b,a
        push    bc
        call    rdf_load
        call    rdf_read_buffer
        pop     bc
        ld      e,rdf_base
        call    rdf_step
        call    rdf_crc_buffer
        jr      rdf_crc_chunk

; As rdf_crc_buffer, but of A bytes, and from the patch's CRC, so that no other patch's entry passes.
rdf_crc_entry:
        ld      hl,RDF_WORK+rdf_patch_crc
        ld      de,RDF_WORK+rdf_crc
        ld      bc,4
        ldir
        ld      b,a
; Takes the buffer's first B bytes into the CRC.
rdf_crc_buffer:
        ld      hl,RDF_WORK+rdf_buffer
        exx
        ld      bc,(RDF_WORK+rdf_crc)   ; C, B, E and D, from the highest
        ld      de,(RDF_WORK+rdf_crc+2)
        ld      h,rdf_crc_high
        exx
rdf_crc_byte:
        ld      a,(hl)
        inc     l
        exx
        xor     c
        ld      l,a
        ld      c,b
        ld      b,e
        ld      a,d
        xor     (hl)
        ld      e,a
        inc     h
        ld      d,(hl)
        dec     h
        exx
        djnz    rdf_crc_byte
        exx
        ld      (RDF_WORK+rdf_crc),bc
        ld      (RDF_WORK+rdf_crc+2),de
        exx
        ret

; Returns A = 0 and Z if the CRC is 0.
rdf_test_crc:
        ld      hl,(RDF_WORK+rdf_crc)
        ld      de,(RDF_WORK+rdf_crc+2)
        ld      a,h
        or      l
        or      d
        or      e
        ret

; Entry 2n is twice entry n, and the next has the polynomial added.
rdf_crc_tables:
        ld      hl,rdf_crc_high*256
        ld      d,h
        ld      e,l
        ld      (hl),l
        inc     h
        ld      (hl),l
rdf_crc_pair:
        ld      a,(hl)
        add     a,a
        ld      c,a
        dec     h
        ld      a,(hl)
        inc     h
        inc     l
        rla
        ld      (de),a
        inc     e
        ld      (de),a
        inc     d
        dec     e
        ld      a,c
        ld      (de),a
        xor     $af
        inc     e
        ld      (de),a
        dec     d
        inc     e
        jr      nz,rdf_crc_pair
        ret

; ---- The patch

; A:HL = the three bytes at the header's byte A.
rdf_read_fixed:
        call    rdf_seek_patch
        call    rdf_byte
        ld      c,a
        call    rdf_byte
        ld      h,a
        call    rdf_byte
        ld      l,a
        ld      a,c
        ret

; A:HL = a number of seven bits to a byte. Returns Z if it is 0. Keeps B.
rdf_varint:
        ld      hl,0
        ld      c,h
rdf_varint_byte:
        call    rdf_byte
        ld      d,7
        add     a,a
        push    af
rdf_varint_bit:
        add     a,a
        adc     hl,hl
        rl      c
        dec     d
        jr      nz,rdf_varint_bit
        pop     af
        jr      c,rdf_varint_byte
        jr      rdf_test_number

; A:HL = a number, with the models at A. Returns Z if it is 0.
rdf_number:
        ld      l,a
        ld      h,rdf_models
        ld      d,0             ; the number's length in bits
rdf_group:
        ld      a,1
rdf_group_bit:
        push    hl
        push    af
        add     a,l
        ld      l,a
        call    rdf_decide
        pop     hl
        ld      a,h
        pop     hl
        rla
        cp      8
        jr      c,rdf_group_bit
        sub     8
        ld      e,a
        add     a,d
        ld      d,a
        cp      25
        jp      nc,rdf_bad_patch
        ld      bc,8
        add     hl,bc
        ld      a,e
        cp      7               ; a group of 7 calls for another
        jr      z,rdf_group
        ld      h,b
        ld      l,b
        ld      c,b
        ld      a,d
        or      a
        ret     z
        inc     l
        jr      rdf_next_bit
rdf_mantissa_bit:
        call    rdf_bit
        adc     hl,hl
        rl      c
rdf_next_bit:
        dec     d
        jr      nz,rdf_mantissa_bit
rdf_test_number:
        ld      a,c
        or      h
        or      l
        ld      a,c
        ret

rdf_signed:
        call    rdf_number
        ret     z
        call    rdf_bit
        ld      a,c
        ret     nc
        call    rdf_complement
        ld      c,1
        jp      rdf_add_byte

; Carry = the next bit. Changes only A besides.
rdf_bit:
        sla     (ix+rdf_bits)
        ret     nz
        call    rdf_byte
        scf
        rla
        ld      (ix+rdf_bits),a
        ret

; Returns the carry set unless the patch is at its end.
rdf_patch_left:
        ld      hl,(RDF_WORK+rdf_position)
        ld      de,(RDF_PATCH_SIZE)
        ld      a,(ix+rdf_position+2)
        or      a
        sbc     hl,de
        sbc     a,(ix+rdf_size+2)
        ret

; A = the patch's next byte. Changes only the flags besides.
rdf_byte:
        push    bc
        push    de
        push    hl
        call    rdf_patch_left
        jp      nc,rdf_bad_patch
        ld      hl,(RDF_WORK+rdf_position)
        ld      a,(ix+rdf_position+2)
        inc     (ix+rdf_position)
        jr      nz,rdf_ask
        inc     (ix+rdf_position+1)
        jr      nz,rdf_ask
        inc     (ix+rdf_position+2)
rdf_ask:
        call    RDF_PatchByte
        call    rdf_unless_broken
        pop     hl
        pop     de
        pop     bc
        ret

rdf_decide_next:
        inc     l
; Carry = a decision with the model at HL. Keeps D and HL.
rdf_decide:
        ld      bc,(RDF_WORK+rdf_top)   ; C is top, and B the value
        bit     7,c
        jr      nz,rdf_divide
rdf_widen:
        call    rdf_bit
        rl      b
        scf
        rl      c
        jp      p,rdf_widen
rdf_divide:
        ld      a,(hl)
        and     $7f
        ld      e,a             ; the doubt
        bit     6,c
        jr      z,rdf_part
        add     a,a
        inc     a
        add     a,e             ; 3 * doubt + 1, in nine bits
rdf_part:
        rra
        add     a,1             ; unlike inc, this clears the carry
        rra
        add     a,e
        rra                     ; the share, less 1
        cpl
        add     a,c             ; the split
        cp      b
        jr      c,rdf_unlikely
        ld      c,a
        ld      (RDF_WORK+rdf_top),bc
        ld      a,e
        or      a
        jr      z,rdf_certain
        call    rdf_at_rate
        cpl
rdf_certain:                    ; A is what the model gains: 0, or less
        add     a,(hl)
        ld      (hl),a
        rla
        ret
rdf_unlikely:
        cpl                     ; take the likely bit's values off both
        push    af
        add     a,c
        ld      c,a
        pop     af
        add     a,b
        ld      b,a
        ld      (RDF_WORK+rdf_top),bc
        ld      a,e
        cpl
        call    rdf_at_rate
        add     a,e
        jp      p,rdf_learn
        xor     $7f             ; past even odds: bit 7 stays set, and so flips the likely bit
rdf_learn:
        xor     e
        ld      e,(hl)
        xor     e
        ld      (hl),a
        rl      e
        ccf
        ret

rdf_at_rate:
        rra
        rra
        rra
        and     $1f
        bit     0,(ix+rdf_slow)
        ret     z
        rra
        ret

        IF      RDF_OWN_DRIVER=0
        INCLUDE "flash_driver.s"
        ENDIF
