; Returns the sum of the prices in d0.b, or 255 if it is more.
        lea     prices(pc),a0
        moveq   #7-1,d1
        moveq   #0,d0
sum:    add.b   (a0)+,d0
        dbcs    d1,sum
        bcc.s   fits
        st      d0
fits:   rts

prices: dc.b    10,20,30,40,50,60,70,0
