; A stand-in for a game, in a bank that shows at $6000. Version 2 has one more line, which moves all that follows.

SHOWN   equ     $e000                   ; its version, once it has run to the end
CHPUT   equ     $00a2

        org     $6000
        xor     a
        IF      VERSION=2
        ld      (SHOWN),a
        ENDIF
        REPT    700,step
        call    $+6
        jp      $+6
        add     a,LOW (step*step)
        ret
        ENDM
        ld      a,'0'+VERSION
        call    CHPUT
        ld      a,VERSION
        ld      (SHOWN),a
        jr      $
        ds      $8000-$,$ff
