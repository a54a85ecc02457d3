; Returns the sum of the prices in A, or 255 if it is more.
        lda     #0
        ldx     #last-prices
add:    clc
        adc     prices,x
        bcs     full
        dex
        bpl     add
        rts
full:   lda     #255
        rts

prices: .byte   10, 20, 30, 40, 50, 60
last:   .byte   70
