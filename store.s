store: ex af,af'
 ld (de),a
 inc de
 ret
