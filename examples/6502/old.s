; Returns the sum of the prices in A.
        lda     #0
        ldx     #last-prices
add:    clc
        adc     prices,x
        dex
        bpl     add
        rts

prices: .byte   10, 20, 30, 40, 50, 60
last:   .byte   70
