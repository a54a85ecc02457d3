; 8BitDiff decoder, Z80, fast. Modifies itself.
;
; In:       HL patch, BC old, DE new
; Out:      DE end of new
; Clobbers: AF, BC, HL, AF', BC', DE', HL'
; Stack:    10 bytes
;
; Takes selectors of up to 4 bits, widths of up to 16 and the two-byte count of
; literals. Trusts the patch.
;
; HL' is the next byte of the bit stream. A holds its unread bits, then a 1, then
; zeros. DE is the output. B' and A' are the end of the literals.
;
; A field is read into BC, which must be 0, and then jumps to HL. Its selector
; walks a tree of branches, whose leaves jump into an unrolled reader of bits.
; Operands noted "set" are written by the start.

Patch_8BDiff:
        ld      (bdf_old+1),bc
        ld      (bdf_new+1),de
        push    hl
        exx
        pop     hl
        ld      a,(hl)
        rrca
        rrca
        rrca
        rrca
        scf                     ; asks for a second round, for offsets
        ex      af,af'
        ld      a,(hl)
        inc     hl
        ld      de,bdf_length
bdf_prepare:
        ex      de,hl           ; HL = a tree, DE = its table
        and     $0f
        push    af
        push    de
        ld      bc,256*(bdf_length_0x-bdf_length-2)+$18 ; jr bdf_length_0x
        dec     a
        jr      z,bdf_root
        ld      b,bdf_length_any-bdf_length-2           ; jr bdf_length_any
        dec     a
        jr      nz,bdf_root
        ld      bc,256*$38+$87                          ; add a,a and jr c
bdf_root:
        ld      (hl),c
        inc     hl
        ld      (hl),b
        ld      bc,4            ; on to the operand for entry 0
        call    bdf_aim_two
        ld      c,18            ; and for entry 2
        call    bdf_aim_two
        inc     hl
        inc     hl
        inc     hl
        pop     de
        ld      (hl),e
        inc     hl
        ld      (hl),d
        inc     hl
        inc     hl
        pop     bc
        inc     b
        ld      (hl),b
        ld      c,$80
bdf_double:
        rlc     c
        djnz    bdf_double
        ex      de,hl
        add     hl,bc           ; past the table; clears carry
        ld      de,bdf_offset
        ex      af,af'
        jr      c,bdf_prepare
        ld      b,(hl)          ; count of literals
        inc     hl
        ld      c,(hl)
        inc     hl
        ld      (bdf_literal+1),hl
        add     hl,bc
        ld      b,h
        ld      a,l
        exx
        ex      af,af'
        xor     a
        ld      b,a
        ld      c,a
        scf                     ; as when the last bit has gone
        jr      bdf_flag

bdf_maybe_done:
        ld      a,h
        exx
        cp      b
        exx
        ret     z
        ld      a,l
        jr      bdf_literals
bdf_no_copy:
        ld      hl,(bdf_literal+1)
        ex      af,af'
        cp      l
        jr      z,bdf_maybe_done
bdf_literals:
        ex      af,af'
        ld      hl,bdf_literal
        jr      bdf_length
bdf_literal:
        ld      hl,0            ; set: next literal
        inc     c
        dec     c
        call    z,bdf_skip_if_0
        ldir
        ld      (bdf_literal+1),hl
        jr      bdf_next

bdf_new:
        ld      hl,0            ; set: cursor in new
        add     hl,bc
        pop     bc
        inc     c
        dec     c
        call    z,bdf_skip_if_0
        ldir
        ld      (bdf_new+1),hl
        jr      bdf_next

bdf_sign:
        add     a,a
        call    z,bdf_refill
        jr      nc,bdf_which
        ld      hl,0
        sbc     hl,bc           ; with carry set, the complement
        ld      b,h
        ld      c,l
bdf_which:
        add     a,a
        call    z,bdf_refill
        jr      c,bdf_new
bdf_old:
        ld      hl,0            ; set: cursor in old
        add     hl,bc
        pop     bc
        inc     c
        dec     c
        call    z,bdf_skip_if_0
        ldir
        ld      (bdf_old+1),hl

bdf_next:
        add     a,a
bdf_flag:
        call    z,bdf_refill
        jr      nc,bdf_no_copy
        ld      hl,bdf_have_length
bdf_length:
        add     a,a             ; set: a jump, unless the selector has 2 bits
        jr      c,bdf_length_1x
bdf_length_0x:
        add     a,a
bdf_length_0x_test:
        jr      nc,$            ; set: for entry 0 of the table
        jr      nz,$            ; set: for entry 1
        exx
        ld      a,(hl)
        inc     hl
        exx
        adc     a,a
        jr      bdf_length_0x_test
bdf_length_1x:
        call    z,bdf_refill
        jr      nc,bdf_length_0x
        add     a,a
        call    z,bdf_refill
        jr      nc,$            ; set: for entry 2
        jr      $               ; set: for entry 3
bdf_length_any:
        push    hl
        ld      hl,0            ; set: the table
        ld      b,0             ; set: selector bits + 1
        jr      bdf_any

; Selectors of 0, 3 and 4 bits look their width up each time.
bdf_any_bit:
        add     a,a
        call    z,bdf_refill
        rl      c
bdf_any:
        djnz    bdf_any_bit
        add     hl,bc
        push    af
        ld      a,(hl)
        ld      hl,bdf_any_jump+1
        call    bdf_aim
        pop     af
        pop     hl
        ld      c,b
bdf_any_jump:
        jr      $

; The reader of bits has an entry for each width: 16 to 9 a byte apart, then 8 to 0 six apart.
        inc     b
        inc     b
        inc     b
        inc     b
        inc     b
        inc     b
        inc     b
bdf_9_bits:
        inc     b
bdf_high:
        add     a,a
        call    z,bdf_refill
        rl      c
        djnz    bdf_high
        ld      b,c
bdf_8_bits:
        REPT    8
        add     a,a
        call    z,bdf_refill
        rl      c
        ENDM
bdf_0_bits:
        jp      (hl)

bdf_have_length:
        push    bc
        ld      bc,0
        ld      hl,bdf_sign
bdf_offset:
        add     a,a             ; set: a jump, unless the selector has 2 bits
        jr      c,bdf_offset_1x
bdf_offset_0x:
        add     a,a
bdf_offset_0x_test:
        jr      nc,$            ; set: for entry 0 of the table
        jr      nz,$            ; set: for entry 1
        exx
        ld      a,(hl)
        inc     hl
        exx
        adc     a,a
        jr      bdf_offset_0x_test
bdf_offset_1x:
        call    z,bdf_refill
        jr      nc,bdf_offset_0x
        add     a,a
        call    z,bdf_refill
        jr      nc,$            ; set: for entry 2
        jr      $               ; set: for entry 3
bdf_offset_any:
        push    hl
        ld      hl,0            ; set: the table
        ld      b,0             ; set: selector bits + 1
        jr      bdf_any

; Reads a byte of the stream, and its first bit into carry. Clears the zero flag.
bdf_refill:
        exx
        ld      a,(hl)
        inc     hl
        exx
        adc     a,a
        ret

; Where B is 0 as well as C, returns to the second byte of the caller's ldir,
; which is a harmless `or b`.
bdf_skip_if_0:
        inc     b
        dec     b
        ret     nz
        ex      (sp),hl
        inc     hl
        ex      (sp),hl
        ret

; Aims two leaves, the first BC bytes on from HL, by the two widths at DE.
bdf_aim_two:
        call    bdf_aim_next
        ld      c,2
bdf_aim_next:
        add     hl,bc
        ld      a,(de)
        inc     de
; Aims the jr whose operand is at HL at the entry for A bits.
bdf_aim:
        cp      9
        jr      nc,bdf_aim_wide
        ld      c,a
        add     a,a
        add     a,c
        add     a,a
        sub     bdf_0_bits-bdf_9_bits-9
bdf_aim_wide:
        sub     LOW (bdf_9_bits+9)
        add     a,l
        cpl
        ld      (hl),a
        ret
