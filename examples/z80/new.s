; Returns the sum of the prices in A, or 255 if it is more.
        org     $8005
        ld      hl,prices
        ld      b,7
        xor     a
sum:    add     a,(hl)
        jr      c,full
        inc     hl
        djnz    sum
        ret
full:   ld      a,255
        ret

prices: db      10, 20, 30, 40, 50, 60, 70
