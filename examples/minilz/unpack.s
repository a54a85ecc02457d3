; minilz decoder for the Z80. pack.py describes the format.
; In:       HL = packed data, DE = output
; Out:      DE = end of the output
; Clobbers: AF, BC, HL

unpack: ld      b,0             ; every LDIR leaves it 0 again
next:   ld      a,(hl)
        inc     hl
        or      a
        ret     z
        jp      m,match
        ld      c,a
        ldir
        jr      next

match:  sub     128-3
        ld      c,a
        ld      a,e             ; the source is the output less the distance
        sub     (hl)
        inc     hl
        push    hl
        ld      h,(hl)
        ld      l,a
        ld      a,d
        sbc     a,h
        ld      h,a
        ldir
        pop     hl
        inc     hl
        jr      next
