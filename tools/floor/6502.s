; A plain copy on the 6502: the floor beside which decoders are measured.
;
; In: the words at $f2 source, $f4 destination, $f0 count. The buffers do not overlap.

count       = $f0
source      = $f2
destination = $f4

.macro  copy_byte
        lda     (source),y
        sta     (destination),y
        iny
.endmacro

Copy:   ldy     #0
        ldx     count+1
        beq     rest
page:
.repeat 16
        copy_byte
.endrepeat
        bne     page
        inc     source+1
        inc     destination+1
        dex
        bne     page
rest:   ldx     count
        beq     done
byte:   copy_byte
        dex
        bne     byte
done:   rts
