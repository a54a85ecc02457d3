; A plain copy on the 68000: the floor beside which decoders are measured.
;
; In: a1 source, a2 destination, d0.l count. The buffers do not overlap.

Copy:
        moveq   #64,d2
        cmp.l   d2,d0
        bcs.s   rest_test
        move.w  a1,d1
        sub.w   a2,d1
        lsr.w   #1,d1
        bcs.s   odd_apart
        move.w  a1,d1
        lsr.w   #1,d1
        bcc.s   longs_test
        move.b  (a1)+,(a2)+
        subq.l  #1,d0
        bra.s   longs_test
longs:
        move.l  (a1)+,(a2)+
        move.l  (a1)+,(a2)+
        move.l  (a1)+,(a2)+
        move.l  (a1)+,(a2)+
        move.l  (a1)+,(a2)+
        move.l  (a1)+,(a2)+
        move.l  (a1)+,(a2)+
        move.l  (a1)+,(a2)+
        move.l  (a1)+,(a2)+
        move.l  (a1)+,(a2)+
        move.l  (a1)+,(a2)+
        move.l  (a1)+,(a2)+
        move.l  (a1)+,(a2)+
        move.l  (a1)+,(a2)+
        move.l  (a1)+,(a2)+
        move.l  (a1)+,(a2)+
longs_test:
        sub.l   d2,d0
        bcc.s   longs
        bra.s   blocks_done
odd_apart:
        moveq   #16,d2
        sub.l   d2,d0
bytes:
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        move.b  (a1)+,(a2)+
        sub.l   d2,d0
        bcc.s   bytes
blocks_done:
        add.l   d2,d0
        bra.s   rest_test
rest:
        move.b  (a1)+,(a2)+
rest_test:
        dbf     d0,rest
        rts
