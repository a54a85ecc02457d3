; A plain copy on the Z80: the floor beside which decoders are measured.
;
; In: HL source, DE destination, BC count. The buffers do not overlap.

Copy:
        ld      a,c
        and     31
        jr      z,blocks
        ldi                     ; until whole blocks are left
        jr      Copy
blocks:
        ld      a,b
        or      c
        ret     z
block:
        REPT    32
        ldi
        ENDM
        jp      pe,block
        ret
