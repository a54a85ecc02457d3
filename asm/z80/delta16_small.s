; delta16 decoder, Z80, small. Runs from ROM.
;
; In:       HL patch, BC old, DE new
; Out:      A status, DE end of new
; Clobbers: AF, BC, HL
; Stack:    22 bytes
; Memory:   7 bytes, and 6 a table entry with one to spare, at D16_WORK
;
; Status: 0 done, 1 bad patch, 2 wrong old, 3 wrong new, 4 more runs than D16_CAPACITY.
; The magic number, old and the capacity are checked before new is touched.
;
; The instructions are walked twice, with HL in the patch, DE in new and (SP) in old. The dry pass starts
; from the addresses that the images run at, and makes a table entry of each run of RPL, RLO and CPY.
; The live pass starts from the buffers, and writes new.
;
;   00000000 END               001nnnnn RLO n words    10nnnnnn ADD n literals    n = 0: a 16-bit n follows
;   000nnnnn RPL n literals    01nnnnnn CPY n bytes    11nnnnnn SKP n bytes

        IF      NOT DEFINED D16_WORK
D16_WORK        equ     $c000
        ENDIF
; Entries in the relocation table: 1 to 127.
        IF      NOT DEFINED D16_CAPACITY
D16_CAPACITY    equ     64
        ENDIF

        IF      D16_CAPACITY<1 || D16_CAPACITY>127
        .ERROR  D16_CAPACITY must be 1 to 127
        ENDIF

D16_WORK_SIZE   equ     7+6*(D16_CAPACITY+1)

d16_entry_sp    equ     D16_WORK
d16_run_start   equ     D16_WORK+2      ; in new
d16_top         equ     D16_WORK+4      ; past the last entry; its low byte is enough to tell entries apart
d16_live        equ     D16_WORK+6      ; 0 in the dry pass
d16_table       equ     D16_WORK+7      ; an entry: the run's end in old, minus its length, its start in new

Patch_Delta16:
        ld      (d16_entry_sp),sp
        push    de              ; for the checksum of new
        push    bc              ; for the live pass
        push    de
        ld      d,b
        ld      e,c
        ld      bc,d16_table
        ld      (d16_top),bc
        ld      bc,$0d16        ; the magic number
        call    d16_compare
        jr      z,d16_header
d16_bad_patch:
        ld      a,1
d16_exit:
        ld      sp,(d16_entry_sp)
        ret

d16_header:
        ld      (d16_live),a
        call    d16_word        ; old's load address
        push    bc
        call    d16_word        ; old's length
        call    d16_check
        ld      a,2
        jr      nz,d16_exit
        ld      e,(hl)          ; new's load address
        inc     hl
        ld      d,(hl)
        inc     hl
        pop     bc
        push    hl              ; for the live pass
        push    bc

d16_open_run:
        ld      (d16_run_start),de
d16_next:
        ld      a,(hl)
        dec     a
        cp      $7f
        jr      c,d16_decode    ; RPL, RLO and CPY carry the run on
        ld      a,(d16_live)
        or      a
        jr      nz,d16_decode
        pop     bc
        push    bc
        push    hl
        push    de
        ld      hl,(d16_run_start)
        push    hl              ; stack the entry, last word first
        sbc     hl,de
        push    hl
        push    bc
        ld      hl,(d16_top)
        ld      a,l
        ld      b,3
d16_record:
        pop     de
        ld      (hl),e
        inc     hl
        ld      (hl),d
        inc     hl
        djnz    d16_record
        jr      z,d16_closed    ; an empty run holds no address, so its entry is not kept
        ld      (d16_top),hl
        cp      (d16_table+6*D16_CAPACITY)&$ff
        ld      a,4
        jr      z,d16_exit
d16_closed:
        pop     de
        pop     hl

d16_decode:
        ld      a,(hl)
        inc     hl
        or      a
        jr      z,d16_end
        push    af
        cp      $40
        jr      nc,d16_six_bits
        and     $1f
d16_six_bits:
        and     $3f
        ld      c,a
        ld      b,0
        call    z,d16_word
        pop     af
        jp      p,d16_in_run
        cp      $c0
        call    c,d16_append    ; ADD, which leaves nothing to skip
        ex      (sp),hl
        add     hl,bc           ; SKP
        ex      (sp),hl
        jr      d16_open_run

d16_end:
        pop     bc              ; drop the pointer to old
        ld      bc,d16_live
        ld      a,(bc)
        xor     1
        ld      (bc),a
        jr      z,d16_finish
        pop     hl
        pop     de
        jr      d16_next

d16_in_run:
        ex      (sp),hl
        cp      $20
        jr      nc,d16_from_old
        add     hl,bc           ; RPL
        ex      (sp),hl
        call    d16_append
d16_again:
        jr      d16_next
d16_from_old:
        cp      $40
        call    nc,d16_append   ; CPY, which leaves no words to relocate
d16_words:
        ld      a,b
        or      c
        ex      (sp),hl
        jr      z,d16_again
        ex      (sp),hl
        ld      a,(d16_live)
        or      a
        jr      z,d16_relocated
        push    bc
        push    hl
        push    de
        ld      e,(hl)
        inc     hl
        ld      d,(hl)
        ld      hl,d16_table-2
d16_search:
        inc     hl
        inc     hl
        ld      a,(d16_top)
        cp      l
        jp      z,d16_bad_patch
        ld      b,d
        ld      c,e
        call    d16_subtract    ; the address, from the run's end
        call    d16_subtract    ; and from its start, which borrows unless the run holds it
        jr      c,d16_search
        pop     de
        ld      a,c
        add     a,(hl)
        ld      (de),a
        inc     de
        inc     hl
        ld      a,b
        adc     a,(hl)
        ld      (de),a
        dec     de
        pop     hl
        pop     bc
d16_relocated:
        inc     hl
        inc     hl
        inc     de
        inc     de
        dec     bc
        jr      d16_words

d16_finish:
        ex      (sp),hl
        ex      de,hl
        sbc     hl,de
        ld      b,h
        ld      c,l
        pop     hl
        call    d16_check
        ret     z
        ld      a,3
        ret

; Move HL and DE on by BC, copying in the live pass. BC ends as 0.
d16_append:
        ld      a,b
        or      c
        ret     z
        ld      a,(d16_live)
        or      a
        jr      z,d16_measure
        ldir
d16_measure:
        add     hl,bc
        ex      de,hl
        add     hl,bc
        ex      de,hl
        ld      bc,0
        ret

; Take the word at HL from BC, and move HL past it.
d16_subtract:
        ld      a,c
        sub     (hl)
        ld      c,a
        inc     hl
        ld      a,b
        sbc     a,(hl)
        ld      b,a
        inc     hl
        ret

; BC = the word at HL, and move HL past it.
d16_word:
        ld      c,(hl)
        inc     hl
        ld      b,(hl)
        inc     hl
        ret

; Compare the Fletcher-16 of BC bytes at DE with the word at HL, and move both past them.
d16_check:
        push    hl
        ld      h,b
        ld      l,c
        ld      bc,0
        jr      d16_sum_more
d16_sum:
        ld      a,(de)
        inc     de
        dec     hl
        scf                     ; add one more, and take it back unless that carried:
        adc     a,c             ; this keeps each sum within 0 to 254
        adc     a,$ff
        ld      c,a
        adc     a,b
        adc     a,$ff
        ld      b,a
d16_sum_more:
        ld      a,h
        or      l
        jr      nz,d16_sum
        pop     hl
; A = 0 and Z if BC equals the word at HL. Moves HL past it.
d16_compare:
        call    d16_subtract
        or      c
        ret
