; delta16 decoder, Z80, fast. Runs from ROM.
;
; In:       HL patch, BC old, DE new
; Out:      A status, DE end of new
; Clobbers: AF, BC, HL, IX, AF', BC', DE', HL'
; Stack:    14 bytes
; Memory:   770 bytes, and 2 a table entry, from the first page edge at or above D16_WORK
;
; Status: 0 done, 1 bad patch, 2 wrong old, 3 wrong new, 4 more runs than D16_CAPACITY.
; The magic number, old and the capacity are checked before new is touched.
;
; A scan of the instructions makes a table entry of each run of RPL, RLO and CPY, and notes for each page of
; addresses the first entry that reaches it, which is where a search starts. A second pass writes new.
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

; Four pages. An entry's number is the place of its word in each of the last three. Entry 0 is empty.
d16_first       equ     (D16_WORK+255)&$ff00    ; by page of addresses, its first entry, or 0
d16_starts      equ     d16_first+$100          ; in old
d16_lengths     equ     d16_first+$200
d16_shifts      equ     d16_first+$300          ; high byte first
d16_last        equ     d16_starts              ; in entry 0: the address of the last start's high byte

D16_WORK_SIZE   equ     d16_shifts+2*(D16_CAPACITY+1)-D16_WORK

d16_bias        equ     $3f     ; adding this to an opcode overflows for a short CPY alone, and leaves $7f+n
d16_one_word    equ     $21

Patch_Delta16:
        push    de              ; for the second pass
        push    bc
        ex      de,hl
        ld      hl,$0d16        ; the magic number
        call    d16_compare
        jp      nz,d16_bad_patch
        call    d16_word        ; old's load address
        pop     hl
        push    hl
        push    bc
        call    d16_word        ; old's length
        call    d16_check
        ld      a,2
        jr      nz,d16_refuse
        call    d16_word        ; new's load address
        push    bc
        exx
        pop     hl
        pop     de              ; DE' = where the run starts in old
        sbc     hl,de           ; HL' = its shift
        exx
        push    de              ; for the second pass
        ld      hl,d16_first
        xor     a
d16_clear:
        ld      (hl),a
        inc     l
        jr      nz,d16_clear
        inc     h
        inc     l
        ld      (d16_last),hl

; The scan, with DE in the patch and HL the length of the run.
d16_open_run:
        ld      hl,0
        ld      (d16_lengths),hl ; entry 0
d16_scan_on:
        ld      b,0
        jr      d16_scan
d16_no_room:
        ld      a,4
d16_refuse:
        pop     hl
        pop     hl
        pop     hl
        ret

d16_scan_word:
        ld      a,$7f+2
d16_scan_copy:
        sub     $7f
        ld      c,a
        add     hl,bc
d16_scan:
        ld      a,(de)
        inc     de
        add     a,d16_bias
        jp      pe,d16_scan_copy
        cp      d16_one_word+d16_bias
        jr      z,d16_scan_word
        sub     d16_bias
        jr      z,d16_close_run
        jp      m,d16_close_run
        call    d16_count
        add     hl,bc
        and     $60
        jr      nz,d16_scan_words
        ex      de,hl           ; RPL
        add     hl,bc
        ex      de,hl
d16_scan_words:
        cp      $20
        jr      nz,d16_scan_on
        add     hl,bc           ; RLO counts words
        jr      d16_scan_on

d16_close_run:
        ex      af,af'          ; keep the opcode, and Z for END
        ld      a,h
        or      l
        jr      z,d16_closed    ; an empty run holds no address, so it needs no entry
        ld      a,(d16_last)
        cp      2*D16_CAPACITY+1
        jr      z,d16_no_room
        push    hl
        exx
        pop     bc              ; BC' = the length
        push    hl
        ld      hl,(d16_last)
        inc     l
        ld      (hl),e
        inc     l
        ld      (hl),d
        ld      (d16_last),hl
        inc     h
        ld      (hl),b
        dec     l
        ld      (hl),c
        inc     h
        ld      a,d             ; the run's first page
        ex      de,hl
        add     hl,bc           ; the next run starts past this one
        ex      de,hl
        pop     bc              ; the shift
        push    bc
        ld      (hl),b
        ld      b,l             ; B' = the entry's number
        inc     l
        ld      (hl),c
        ld      h,d16_first>>8
        ld      l,a
        ld      a,d             ; and its last
        dec     l
d16_claim:
        inc     l
        inc     (hl)
        dec     (hl)
        jr      nz,d16_claimed  ; an earlier entry has the page
        ld      (hl),b
d16_claimed:
        cp      l
        jr      nz,d16_claim
        pop     hl
        exx
d16_closed:
        ex      af,af'
        jr      z,d16_apply
        call    d16_count
        push    bc
        cp      $c0
        jr      nc,d16_scan_skip
        ex      de,hl           ; ADD
        add     hl,bc
        ex      de,hl
        exx
        pop     bc
        add     hl,bc
        jr      d16_reopen
d16_scan_skip:
        exx
        pop     bc
        sbc     hl,bc
        ex      de,hl
        add     hl,bc
        ex      de,hl
d16_reopen:
        exx
        jp      d16_open_run

; The second pass, with HL in old, DE in new, B 0, DE' in the patch and BC' the words left in an RLO.
d16_apply:
        ld      c,b
        pop     de
        exx
        pop     hl
        pop     de
        push    de
        jr      d16_resume

d16_copy:
        sub     $7f
        ld      c,a
        ldir
d16_next:
        exx
        ld      a,(de)
        inc     de
        exx
        cp      d16_one_word
        jr      nz,d16_not_word
d16_relocate:
        ld      c,(hl)
        inc     hl
        ld      b,(hl)
        inc     hl
        push    hl
        ld      h,d16_first>>8
        ld      l,b             ; BC = the address
        ld      l,(hl)
d16_try:
        inc     h
        ld      a,c
        sub     (hl)
        inc     l
        ld      a,b
        sbc     a,(hl)
        inc     h
        cp      (hl)            ; the high bytes of the address's place in the run, and of its length
        jr      nc,d16_look_closer
d16_found:
        inc     h
        ld      a,c
        add     a,(hl)
        ld      (de),a
        inc     de
        dec     l
        ld      a,b
        adc     a,(hl)
        ld      (de),a
        inc     de
        pop     hl
d16_resume:
        ld      b,0
        exx
        ld      a,b
        or      c
        jr      nz,d16_another_word
        ld      a,(de)
        inc     de
        exx
d16_not_word:
        add     a,d16_bias
        jp      pe,d16_copy
        sub     d16_bias
        jr      z,d16_finish
        exx
        call    d16_count
        and     $e0
        cp      $20
        jr      z,d16_swap_back ; RLO
        push    bc
        ld      bc,0
        exx
        pop     bc
        add     a,a
        jp      m,d16_long_copy_or_skip
        jr      c,d16_literals  ; ADD
        add     hl,bc           ; RPL
d16_literals:
        exx
        push    de
        exx
        ex      (sp),hl
        call    d16_append
        ex      (sp),hl
        exx
        pop     de
d16_swap_back:
        exx
        jr      d16_resume
d16_long_copy_or_skip:
        call    nc,d16_append   ; CPY, which leaves nothing to skip
        add     hl,bc
        jr      d16_resume

d16_another_word:
        dec     bc
        exx
        jr      d16_relocate

d16_look_closer:
        jr      nz,d16_missed
        dec     h
        dec     l
        ld      a,c
        sub     (hl)
        inc     h
        cp      (hl)            ; the low bytes decide
        inc     hl
        jr      c,d16_found
d16_missed:
        ld      a,(d16_last)
        cp      l
        inc     hl
        ld      h,d16_first>>8
        jr      nz,d16_try
d16_bad_patch:
        pop     hl
        pop     hl
        ld      a,1
        ret

d16_finish:
        pop     hl
        push    de
        ex      de,hl
        sbc     hl,de
        push    de
        push    hl
        exx
        pop     bc              ; the length of new
        pop     hl
        call    d16_check
        pop     de
        ret     z
        ld      a,3
        ret

; Copy BC bytes from HL to DE. BC ends as 0.
d16_append:
        ld      a,c
        and     3
        jr      z,d16_whole_blocks
        ldi
        jr      d16_append
d16_whole_blocks:
        ld      a,b
        or      c
        ret     z
d16_block:
        REPT    4
        ldi
        ENDM
        jp      pe,d16_block
        ret

; BC = n for the opcode in A, which is kept. A long n comes from DE.
d16_count:
        ld      b,a
        cp      $40
        jr      nc,d16_six_bits
        and     $1f
d16_six_bits:
        and     $3f
        ld      c,a
        ld      a,b
        ld      b,0
        ret     nz
; BC = the word at DE, and move DE past it.
d16_word:
        ex      de,hl
        ld      c,(hl)
        inc     hl
        ld      b,(hl)
        inc     hl
        ex      de,hl
        ret

; A = 0 and Z if the Fletcher-16 of BC bytes at HL equals the word at DE. Moves DE past it.
; Bytes 255 apart weigh the same in both sums, so all whole rows of 255 are added up a column at a time.
d16_check:
        push    de
        ld      a,c             ; 256*B + C is 255*B + (B+C)
        add     a,b
        jr      nc,d16_divided
        inc     a
        inc     b
d16_divided:
        ld      d,b             ; D = rows
        ld      b,a             ; B = bytes before them
        ld      c,0             ; C = first sum
        ld      e,c             ; E = second sum
        jr      z,d16_rows      ; no bytes at all
        scf                     ; adding one more, and taking it back unless the last
d16_first_bytes:                ; addition carried, keeps each sum within 0 to 254
        ld      a,c
        adc     a,(hl)
        adc     a,$ff
        ld      c,a
        adc     a,e
        adc     a,$ff
        ld      e,a
        inc     hl
        djnz    d16_first_bytes
d16_rows:
        xor     a
        sub     d
        jr      z,d16_summed
        push    bc
        and     7               ; rows short of a multiple of eight
        ld      c,a
        ld      ix,d16_eight_rows
        add     ix,bc
        add     ix,bc
        add     ix,bc
        pop     bc
        add     a,d
        rra
        rrca
        rrca
        ld      d,a             ; D = eights
        ld      a,c
        ld      c,255
        scf
d16_column:
        push    hl
        ld      b,d
        jp      (ix)
d16_eight_rows:
        REPT    8
        adc     a,(hl)
        inc     h
        dec     hl
        ENDM
        djnz    d16_eight_rows
        adc     a,$ff
        ld      b,a
        adc     a,e
        adc     a,$ff
        ld      e,a
        ld      a,b
        pop     hl
        inc     hl
        dec     c
        jr      nz,d16_column
        ld      c,a
d16_summed:
        ld      h,e
        ld      l,c
        pop     de
; A = 0 and Z if HL equals the word at DE. Moves DE past it.
d16_compare:
        call    d16_word
        xor     a
        sbc     hl,bc
        ret
