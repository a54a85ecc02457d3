; 8BitDiff decoder, 6502, small. Runs from ROM.
;
; In:       z8BDiff patch, z8BSrc old, z8BDst new
; Out:      z8BDst end of new
; Clobbers: A, X, Y
; Stack:    15 bytes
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

in_old   = z8BSrc               ; cursor in old
in_new   = z8BWork              ; cursor in new
literal  = z8BWork+2            ; next literal
stream   = z8BWork+4            ; next byte of the bit stream
from     = z8BWork+6            ; source of the copy under way
high     = from+1               ; before that, high byte of the value in A
buffer   = z8BWork+8            ; unread bits, then a 1, then zeros
count    = z8BWork+9            ; low byte of the length

; What does not fit in zero page is on the stack, here as seen after tsx.
end_high = $101                 ; end of the literals
end_low  = $102
table    = $104                 ; index of the length widths in the patch; below it, of the offset widths
selector = $106                 ; selector bits of a length; below it, of an offset

        ldy     #0
        lda     (z8BDiff),y
        and     #$0f
        pha                     ; selector
        tax
        lda     (z8BDiff),y
        lsr
        lsr
        lsr
        lsr
        pha
        tay
        lda     #1
        pha                     ; table
        lda     past_table,x
        pha
        adc     past_table,y
        tay                     ; Y = index of the count's low byte
        sec
        adc     z8BDiff
        sta     literal
        lda     #0
        adc     z8BDiff+1
        sta     literal+1
        ldx     #$7e            ; low bytes, then high; X ends as $80, an empty buffer
start:  lda     <(z8BDst-$7e),x
        sta     <(in_new-$7e),x
        lda     <(literal-$7e),x
        adc     (z8BDiff),y
        sta     <(stream-$7e),x
        pha                     ; end_low, end_high
        dey
        inx
        bpl     start
        stx     buffer
        bmi     next            ; always

advance:
        tya                     ; move the cursor and z8BDst past the last Y bytes
        adc     from
        sta     0,x
        lda     #0
        adc     from+1
        sta     1,x
        tya
        clc
        adc     z8BDst
        sta     z8BDst
        bcc     next
        inc     z8BDst+1

next:   ldy     #0
        jsr     get_bit
        bcs     length
        tsx
        lda     literal
        cmp     end_low,x
        lda     literal+1
        sbc     end_high,x
        bcs     done            ; with no literals left, 0 is the end
length: php                     ; carry: a copy, not literals
        jsr     get_field
        rol
        sta     count
        lda     high
        rol
        plp
        pha                     ; whole pages to copy
        sty     high            ; literals are a copy from their cursor, at offset 0
        tya
        ldx     #literal
        bcc     seek

        php                     ; one byte deeper, get_field reads an offset
        jsr     get_field
        jsr     shift           ; completes it, and reads its sign
        bcc     which
        eor     #$ff
        dey                     ; Y complements the high byte
which:  jsr     get_bit
        ldx     #in_old
        bcc     chosen
        ldx     #in_new
chosen: plp
        clc
seek:   adc     0,x             ; from = cursor at X + offset
        sta     from
        tya
        eor     high
        adc     1,x
        sta     from+1

        ldy     #0
test:   cpy     count
        bne     copy
        pla                     ; one page fewer; carry is set
        sbc     #1
        bcc     advance
        pha
copy:   lda     (from),y
        sta     (z8BDst),y
        iny
        bne     test
        inc     from+1
        inc     z8BDst+1
        bcs     test            ; always, as Y was $ff

; Reads a length or an offset, and returns as get_bits does.
get_field:
        clc
        tsx
        ldy     selector+3,x    ; past the return address and the flags
        jsr     get_bits
        rol
        tsx
        adc     table+3,x
        tay
        lda     (z8BDiff),y
        tay
; Reads Y bits: the last into carry, the others into high and A. Leaves Y = 0.
; Carry must be clear, for Y = 0.
get_bits:
        lda     #0
        sta     high
more:   dey
        bmi     return
shift:  rol
        rol     high
; Reads a bit into carry. Keeps A, and Y, which must be 0 or $ff.
get_bit:
        asl     buffer
        bne     more
        pha
        ldx     #0
        lda     (stream,x)
        rol
        sta     buffer
        pla
        inc     stream
        bne     more
        inc     stream+1
        jmp     more

done:   txa
        adc     #6-1            ; drop six bytes; carry is set
        tax
        txs
return: iny
        rts

; For each selector size, 1 + the size of its table.
past_table:
        .byte   1+1, 1+2, 1+4, 1+8, 1+16

.endproc
