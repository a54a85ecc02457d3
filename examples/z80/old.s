; Returns the sum of the prices in A.
        org     $8005
        ld      hl,prices
        ld      b,7
        xor     a
sum:    add     a,(hl)
        inc     hl
        djnz    sum
        ret

prices: db      10, 20, 30, 40, 50, 60, 70
