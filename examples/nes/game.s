; A stand-in for a game, in the first bank. Version 2 has one more line, which moves all that follows it.

SHOWN   = $00                   ; its version, once it has run to the end

        lda     #0
.if VERSION = 2
        sta     $2001
.endif
.repeat 700, step
        jsr     * + 6
        jmp     * + 6
        adc     #(step*step) & $ff
        rts
.endrepeat
        lda     #VERSION
        sta     SHOWN
:       jmp     :-
