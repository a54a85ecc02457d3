; 8BitDiff decoder, 6502, fast. Modifies itself.
;
; In:       z8BDiff patch, z8BSrc old, z8BDst new
; Out:      z8BDst end of new
; Clobbers: A, X, Y
; Stack:    40 bytes
; Memory:   zero page: the three pointers (z8BSrc changes) and 10 bytes at z8BWork
;
; Takes selectors of up to 4 bits, widths of up to 16 and the two-byte count of
; literals. Trusts the patch. The decimal flag must be clear.

.ifndef z8BDiff
z8BDiff = $f0
.endif
.ifndef z8BSrc
z8BSrc = $f2
.endif
.ifndef z8BDst
z8BDst = $f4
.endif
.ifndef z8BWork
z8BWork = $f6
.endif

.proc Patch_8BDiff

; The cursors and the output, which is the operand of `store`, are kept 256 too
; low. A copy first moves them to its end, then counts X up from -length to 0.
in_old   = z8BSrc               ; cursor in old
in_new   = z8BDst               ; cursor in new
literal  = z8BWork              ; next literal
stream   = z8BWork+2            ; next byte of the bit stream
count    = z8BWork+4            ; the length, if below 256
value    = z8BWork+5            ; low byte of the offset
high     = z8BWork+6            ; high byte of the offset; 0 between instructions
pages    = z8BWork+7            ; high byte of a longer length, else 0
rest     = z8BWork+8            ; its low byte
all_set  = z8BWork+9            ; $ff, with which BIT sets the overflow flag
UNROLL   = 4                    ; bytes a round when copying pages

; A holds the unread bits, then a 1, then zeros; Y keeps them during a copy.
; A value starts as a mark: a 1 that shifts out as its last bit shifts in. Each
; entry of the patch's two tables has its mark on the stack.
; Operands noted "set" are written by the start. The parts are ordered so that
; short branches reach; an instruction of the patch begins at `next`.

        tsx
        stx     done+1
        dec     in_old+1
        dec     in_new+1
        lda     in_new
        sta     store+1
        lda     in_new+1
        sta     store+2
        lda     z8BDiff
        sta     width+1
        lda     z8BDiff+1
        sta     width+2
        ldy     #0
        lda     (z8BDiff),y
        and     #$0f
        tax                     ; X = selector bits of a length
        lda     (z8BDiff),y
        lsr
        lsr
        lsr
        lsr
        tay                     ; Y = selector bits of an offset
        lda     to_selector,x
        sta     length+1
        lda     to_selector,y
        sta     offset+1
        lda     past_table,x
        sta     have_length+1
        adc     past_table,y
        tay                     ; Y = index of the count's low byte
        sec
        adc     z8BDiff
        sta     literal
        lda     #$ff
        sta     all_set
        adc     z8BDiff+1
        sta     literal+1
        clc
        lda     literal
        adc     (z8BDiff),y
        sta     stream
        sta     end_low+1
        dey
        lda     literal+1
        adc     (z8BDiff),y
        sta     end_high+1
        tax
        inx
        stx     stream+1
        dey
push:   lda     (z8BDiff),y
        cmp     #9
        bcc     narrow
        lda     #0
narrow: tax
        lda     marks,x
        pha
        dey
        bne     push
        tsx
        stx     offset_0+1
        inx
        stx     length_0+1
        sty     pages
        ldx     #0
        ldy     #$80
        jmp     next

; By selector size: 1 + the size of the table, and the branch to the selector's first bit.
past_table:
        .byte   1+1, 1+2, 1+4, 1+8, 1+16
to_selector:
        .lobytes length_0-length-2, length_1-length-2, length_2-length-2, length_3-length-2, length_4-length-2
; By width. Widths of 0 and above 8 have no mark.
marks:  .byte   0, $80, $40, $20, $10, $08, $04, $02, $01

; For the width at index X of the patch, reads all but the last 8 bits into high,
; and gives the mark for those 8 in Y. A width of 0 gives Y = 0 and the zero flag.
high_bits:
width:  ldy     $ffff,x         ; set
        beq     return
        ldx     marks-8,y
high_mark:
        stx     high
high_loop:
        asl
        bne     high_shift
        jsr     refill
high_shift:
        rol     high
        bcc     high_loop
        ldy     #$01
        rts

; The upper bits of a selector add 8 and 4 to X.
bit_of_8:
        jsr     bit_of_4
        bcs     add_4
        rts
bit_of_4:
        jsr     get_bit
        bcc     return
add_4:  inx
        inx
        inx
        inx
return: rts

; Reads a bit into carry, and clears the zero flag. Changes Y.
get_bit:
        asl
        bne     return
refill: ldy     #0
        lda     (stream),y
        inc     stream
        bne     refilled
        inc     stream+1
refilled:
        rol
        rts

wide_offset:
        jsr     high_bits
        bne     offset_mark
        sty     value
        beq     have_offset     ; always
offset_refill:
        ldy     #0
        lda     (stream),y
        rol
        inc     stream
        bne     offset_shift
        inc     stream+1
        jmp     offset_shift
offset_2_refill:
        jsr     refill
        bne     offset_2+1      ; always
offset_1_refill:
        jsr     refill
        bne     offset_1+1      ; always
sign_refill:
        jsr     refill
        bne     sign            ; always

; offset_N and length_N add the last N bits of the selector to X.
offset_4:
        jsr     bit_of_8
offset_3:
        jsr     bit_of_4
offset_2:
        asl
        bcc     offset_1
        beq     offset_2_refill
        inx
        inx
offset_1:
        asl
        bcc     offset_0
        beq     offset_1_refill
        inx
offset_0:
        ldy     $0100,x         ; set
        beq     wide_offset
offset_mark:
        sty     value
offset_loop:
        asl
        beq     offset_refill
offset_shift:
        rol     value
        bcc     offset_loop
have_offset:
        ldx     #in_old
        asl
sign:   bcs     negative
        asl
which:  bcc     sum
        bne     sum_new
        jsr     refill
        bne     which           ; always

; The same choice of cursor, for an offset that is to be complemented.
negative:
        beq     sign_refill
        asl
        bne     which_negative
        jsr     refill
which_negative:
        bcc     difference
        ldx     #in_new
        clc
difference:
        tay
        lda     high
        eor     #$ff
        sta     high
        lda     count
        sbc     value           ; carry is clear, so this adds the complement
        bcc     advance
sum_carry:
        inc     high
carried:
        clc
        bcc     advance         ; always

length_2_refill:
        jsr     refill
        bne     length_2+1      ; always
length_1_refill:
        jsr     refill
        bne     length_1+1      ; always

length_4:
        jsr     bit_of_8
length_3:
        jsr     bit_of_4
length_2:
        asl
        bcc     length_1
        beq     length_2_refill
        inx
        inx
length_1:
        asl
        bcc     length_0
        beq     length_1_refill
        inx
length_0:
        ldy     $0100,x         ; set
        beq     wide_length
length_mark:
        sty     count
length_loop:
        asl
        beq     length_refill
length_shift:
        rol     count
        bcc     length_loop
have_length:
        ldx     #0              ; set: index of the offset widths
offset: bvc     offset_2        ; set

        tay                     ; literals have no offset, and seldom pass a page
        ldx     #literal
        lda     count
        clc
        adc     literal
        sta     literal
        sta     load+1
        lda     literal+1
        bcc     set_page
        bcs     advance_high    ; always

sum_new:
        ldx     #in_new
        clc
sum:    tay
        lda     value
        adc     count
        bcs     sum_carry
advance:
        adc     0,x             ; the cursor at X moves by offset + length
        sta     0,x
        sta     load+1
advance_high:
        lda     high
        adc     1,x
        sta     1,x
        clc
set_page:
        sta     load+2
        lda     count
        adc     store+1
        sta     store+1
        bcs     store_carry
index:  lda     #1
        sbc     count           ; carry is clear, so this is -count
        beq     zero_count
        tax
load:   lda     $ffff,x
store:  sta     $ffff,x         ; set
        inx
        bne     load

next:   stx     high            ; X is 0
        clv                     ; overflow: literals, not a copy
        tya
        asl
flag:   bcs     length
        ldy     literal
end_low:
        cpy     #0              ; set
        beq     maybe_done
literals:
        bit     all_set
length: bne     length_2        ; set
        jsr     refill
        bne     flag            ; always

wide_length:
        inx
        jsr     high_bits
        beq     no_count
        ldx     high
        beq     length_mark
        bne     long_length     ; always
length_refill:
        ldy     #0
        lda     (stream),y
        rol
        inc     stream
        bne     length_shift
        inc     stream+1
        jmp     length_shift

; A length of 256 or more first runs as a length of 0, which applies its offset.
long_length:
        stx     pages
        ldx     #$01
        jsr     high_mark
        ldx     high
        stx     rest
        dey
        sty     high
no_count:
        sty     count
        jmp     have_length
store_carry:
        inc     store+2
        clc
        bcc     index           ; always

maybe_done:
        ldy     literal+1
end_high:
        cpy     #0              ; set
        bne     literals
done:   ldx     #0              ; set: the caller's stack pointer
        txs
        lda     store+1
        sta     z8BDst
        ldx     store+2
        inx
        stx     z8BDst+1
        rts

zero_count:
        stx     value
        ldx     pages
        beq     next
        stx     high            ; so that the cursor passes these pages
        ldx     #5              ; `block` starts as `load` and `store` are,
seed:   lda     load,x
        sta     block,x
        dex
        bne     seed
spread: lda     block+1,x       ; and each further pair is one byte on
        clc
        adc     #1
        sta     block+6+1,x
        lda     block+2,x
        adc     #0
        sta     block+6+2,x
        inx
        inx
        inx
        cpx     #6*(UNROLL-1)
        bne     spread
page:   ldx     #6*UNROLL
turn:   inc     block-6+2,x     ; every operand moves on a page
        inc     block-6+5,x
        txa
        sbc     #6              ; carry is set
        tax
        bne     turn
        clc
block:
.repeat UNROLL
        lda     $ffff,x
        sta     $ffff,x
.endrepeat
        txa
        adc     #UNROLL
        tax
        bcc     block
        inc     store+2
        dec     pages
        bne     page
        ldx     value
        lda     rest
        sta     count
        jmp     carried

.assert offset_0-offset = length_0-length, error, "both branches must lie equally far from their selectors"
.endproc
