; Returns the sum of the prices in d0.b.
        lea     prices(pc),a0
        moveq   #7-1,d1
        moveq   #0,d0
sum:    add.b   (a0)+,d0
        dbra    d1,sum
        rts

prices: dc.b    10,20,30,40,50,60,70,0
