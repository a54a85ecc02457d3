; 8BitDiff decoder, Z80, small. Runs from ROM.
;
; In:       HL patch, BC old, DE new
; Out:      DE end of new
; Clobbers: AF, BC, HL, IX
; Stack:    28 bytes
;
; Takes selectors of up to 4 bits, widths of up to 16 and the two-byte count of
; literals. Trusts the patch.
;
; IX is the next byte of the bit stream. A holds its unread bits, then a 1, then
; zeros. Between instructions DE is the output, and the stack holds:
;
;    0 end of the literals      4 selector bits and widths of offsets     12 cursor in old
;    2 next literal             8 selector bits and widths of lengths     14 cursor in new

Patch_8BDiff:
        push    de
        push    bc
        ld      a,(hl)
        inc     hl
bds_table:                      ; for lengths, then for offsets
        ld      c,a
        and     $0f
        ld      b,a
        push    hl
        push    bc
        xor     c
        inc     b
        ld      c,$80
bds_double:
        rlc     c
        djnz    bds_double
        add     hl,bc           ; past the table
        or      $08             ; once rotated, the sign that ends the second round
        rrca
        rrca
        rrca
        rrca
        jp      p,bds_table
        ld      b,(hl)          ; count of literals
        inc     hl
        ld      c,(hl)
        inc     hl
        push    hl
        add     hl,bc
        push    hl
        push    hl
        pop     ix
        ld      a,$80

bds_next:
        ld      b,1             ; 1: a copy
        call    bds_bits
        jr      nz,bds_length
        pop     bc
        pop     hl
        push    hl
        push    bc
        sbc     hl,bc
        jr      z,bds_done      ; with no literals left, 0 is the end
bds_length:
        rl      c               ; carry: literals, not a copy
        push    de
        call    bds_field
        push    hl
        push    af              ; zero flag: nothing to copy
        rr      c
        ld      hl,4+2          ; literals are a copy from their cursor, at offset 0
        ld      d,h
        ld      e,h
        jr      c,bds_seek

        call    bds_field       ; four bytes deeper, it reads an offset
        ex      de,hl
        inc     b               ; its sign
        call    bds_bits
        jr      z,bds_which
        dec     hl
        scf
        sbc     hl,de
        ex      de,hl           ; complemented
bds_which:
        inc     b               ; 1: from new
        call    bds_bits
        add     hl,hl
        set     4,l             ; 4+12 or 4+14
bds_seek:
        pop     bc
        bit     6,c             ; NZ for a length of 0; nothing below changes that
        add     hl,sp           ; HL = address of the cursor, DE = offset
        ld      c,(hl)
        inc     hl
        ld      b,(hl)
        ex      de,hl
        add     hl,bc
        pop     bc              ; length
        push    hl              ; source
        add     hl,bc
        ex      de,hl
        ld      (hl),d          ; the cursor rests past the copy
        dec     hl
        ld      (hl),e
        pop     hl
        pop     de
        jr      nz,bds_next
        ldir
        jr      bds_next

bds_done:
        ld      l,16            ; H is 0
        add     hl,sp
        ld      sp,hl
        ret

; Reads a length or an offset, then returns as bds_bits does. Changes DE.
bds_field:
        ld      hl,4+8+1        ; past the return address and the output
        add     hl,sp
        ld      b,(hl)
        inc     hl
        ld      e,(hl)
        inc     hl
        ld      d,(hl)
        call    bds_bits
        add     hl,de
        ld      b,(hl)
; Reads B bits into HL, and sets the zero flag by it.
; Leaves B = 0 and, after a single bit, carry clear. Keeps C and DE.
bds_bits:
        ld      hl,0
        inc     b
        dec     b
        ret     z
bds_more:
        add     a,a
        jr      nz,bds_shift
        ld      a,(ix+0)
        inc     ix
        rla
bds_shift:
        adc     hl,hl
        djnz    bds_more
        ret
