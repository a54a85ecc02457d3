; rdelta decoder, 6502, small. Runs from ROM.
;
; In:       RDL_PATCH ($f0) patch, RDL_OLD ($f2) old, RDL_NEW ($f4) new; decimal mode off
;           RDL_OLD_SIZE ($f6) bytes that may be read at old, RDL_ROOM ($f8) bytes that may be written at new
; Out:      A status, RDL_NEW end of new
; Clobbers: A, X, Y
; Stack:    12 bytes
; Memory:   the five inputs; 33 bytes of zero page at RDL_ZP_WORK; 1,348 bytes at RDL_WORK
;
; Status: 0 done, 1 bad patch, 2 wrong old, 3 wrong new, 4 no room.
; The version, old and the room are checked before new is touched.
;
; To feed the patch from elsewhere, set RDL_STREAM to 1 and supply RDelta_GetByte. It returns the next byte
; in A and keeps X and Y.
;
; A damaged patch cannot make this write outside new, but may make it read any address.
;
;   first byte   101V RKAA   V version, R raw literals, K old's size is in kilobytes, AA addressing
;   a model      LDDD DDDD   L the likely bit, D the doubt in it
;   a context    00HH HHKK   H its last flags below a leading 1, K its kind; also the number of its flag's model

.ifndef RDL_ZP
RDL_ZP = $f0
.endif
.ifndef RDL_ZP_WORK
RDL_ZP_WORK = $c0
.endif
; The start of a page.
.ifndef RDL_WORK
RDL_WORK = $0200
.endif
.ifndef RDL_STREAM
RDL_STREAM = 0
.endif

RDL_PATCH        = RDL_ZP
RDL_OLD          = RDL_ZP+2
RDL_NEW          = RDL_ZP+4
RDL_OLD_SIZE     = RDL_ZP+6
RDL_ROOM         = RDL_ZP+8
RDL_ZP_WORK_SIZE = 33
RDL_WORK_SIZE    = 4*256+4*81

.proc Patch_RDelta
.assert <RDL_WORK = 0, error, "RDL_WORK must be the start of a page"

MAX_COUNT   = 80                ; of a map's ranges, and of its kinds

cursor      = RDL_OLD           ; moves in step with RDL_NEW
pointer     = RDL_ZP_WORK       ; these three are cleared together for each map
move        = RDL_ZP_WORK+2
range       = RDL_ZP_WORK+4
value       = RDL_ZP_WORK+5     ; the arithmetic decoder: value lies in 0 to top
top         = RDL_ZP_WORK+6
bits        = RDL_ZP_WORK+7     ; unread bits, above a 1 that marks their end
model       = RDL_ZP_WORK+8     ; points to a family of models, of which Y picks one
slow        = RDL_ZP_WORK+10    ; bit 7: adapt at the literals' rate
doubt       = RDL_ZP_WORK+11
count       = RDL_ZP_WORK+12
number      = RDL_ZP_WORK+13    ; the last number read; in a copy, the bytes left
distance    = RDL_ZP_WORK+15    ; less one
context     = RDL_ZP_WORK+17
maps        = RDL_ZP_WORK+18
first_byte  = RDL_ZP_WORK+19
starts      = RDL_ZP_WORK+20    ; pairs of words, from which X picks OLD or NEW
ends        = RDL_ZP_WORK+24
checks      = RDL_ZP_WORK+28    ; high byte first
stack       = RDL_ZP_WORK+32
OLD         = 0
NEW         = 2
rest        = move              ; the bytes from a cursor to the end of its image
crc         = move
high        = pointer           ; a candidate's high byte

models      = RDL_WORK          ; all but the literals', at these offsets:
FLAGS       = 0
OPS         = 64                ; after no copy, a copy from old, and a copy from new
AFTER_OLD   = OPS+8
AFTER_NEW   = OPS+16
RUN         = 88
OLD_LENGTH  = RUN+24
NEW_LENGTH  = RUN+48
JUMP        = RUN+72
DISTANCE    = RUN+96
SMALL       = RUN+120
literals    = RDL_WORK+$100
contexts    = RDL_WORK+$200     ; 4 * history + kind
page_ranges = RDL_WORK+$300     ; the last range that starts in or below each page of addresses
starts_low  = RDL_WORK+$400     ; the ranges, from 1
starts_high = starts_low+MAX_COUNT+1
moves_low   = starts_high+MAX_COUNT+1
moves_high  = moves_low+MAX_COUNT+1
crc_low     = page_ranges       ; the CRC's tables live only before and after the instructions
crc_high    = starts_low

        ldx     #stack-RDL_ZP_WORK-1
        jsr     clear
        tay
        tsx
        stx     stack
        lda     #>models
        sta     model+1
reset_models:
        lda     #$7f            ; even odds
        sta     models,y
        sta     literals,y
        lda     #4              ; no flags yet, and kind 0
        sta     contexts,y
        iny
        bne     reset_models
        jsr     RDelta_GetByte
        sta     first_byte
        and     #$f2            ; the mark, the version, and not for the 68000
        cmp     #$a0
        bne     bad_patch
        ldx     #<-4            ; four bytes each of the CRCs and the two pointers
read_checks:
        jsr     RDelta_GetByte
        sta     <(checks+4),x
        lda     <(RDL_OLD+4),x
        sta     <(starts+4),x
        sta     <(ends+4),x
        inx
        bne     read_checks
        jsr     read_distance   ; old's size
        lda     first_byte
        and     #4              ; K
        beq     check_old
        ldx     #10
kilobytes:
        asl     number
        rol     number+1
        bcs     wrong_old
        dex
        bne     kilobytes
check_old:
        jsr     claim           ; X is 0, OLD
        bcc     wrong_old
        jsr     check
        bne     wrong_old
        tay
        jsr     index_range     ; no page has a range yet
        lda     #JUMP           ; the bits in which new's size differs from old's
        jsr     read_number
        lda     RDL_OLD_SIZE
        eor     number
        sta     number
        lda     RDL_OLD_SIZE+1
        eor     number+1
        sta     number+1
        ldx     #NEW
        jsr     claim
        bcs     after_no_copy
        lda     #4              ; no room
        rts
wrong_old:
        lda     #2
        rts
finish:
        jsr     check
        beq     done
        lda     #3              ; wrong new
done:
        rts
bad_patch:
        ldx     stack
        txs
        lda     #1
        rts

modelled_literal:               ; A and Y are 0
        sta     model
        inc     model+1         ; to the page of literals
        dec     slow
        iny
literal_bit:
        jsr     decide
        tya
        rol     a
        tay
        bcc     literal_bit     ; until the tree's leading 1 is shifted out
        inc     slow
        dec     model+1
        jmp     one_byte

recall:
        jsr     read_distance
        lda     number
        sta     distance
        lda     number+1
        sta     distance+1
repeat:
        lda     #NEW_LENGTH
        jsr     read_length
        clc
        lda     RDL_NEW
        sbc     distance
        sta     pointer
        lda     RDL_NEW+1
        sbc     distance+1
        sta     pointer+1
copy_new:
        lda     (pointer),y
        inc     pointer
        bne     :+
        inc     pointer+1
:       jsr     emit
        bne     copy_new
        lda     #AFTER_NEW
        jmp     next_op

literal:
        lda     first_byte
        and     #8              ; R
        beq     modelled_literal
        jsr     RDelta_GetByte
one_byte:
        jsr     emit
after_no_copy:
        lda     #OPS
next_op:                        ; A is the set of models for the op
        sta     model
        ldx     #NEW
        jsr     measure
        ora     rest
        beq     finish
        ldy     #0
ask_op:
        jsr     decide
        bcs     dispatch
        iny
        cpy     #6
        bne     ask_op
        jmp     read_map
dispatch:
        tya
        beq     literal
        lda     #RUN
        dey
        beq     resume
        dey
        beq     recall
        dey
        beq     seek
        dey
        beq     repeat
        lda     #SMALL          ; ADD
        jsr     read_signed
        lda     (cursor,x)
        adc     number
        jmp     one_byte

seek:
        jsr     read_jump
        ldx     #cursor
        jsr     add
        lda     #OLD_LENGTH
resume:                         ; A is the set of models for the length
        jsr     read_length
        sty     model           ; FLAGS
        jmp     copy_old
copied:
        lda     #AFTER_OLD
        jmp     next_op

unmoved:
        ldy     #0
        lda     (cursor),y
        jsr     emit
copy_more:
        beq     copied
copy_old:
        ldx     context
        lda     contexts,x
        and     #3
        tay
        iny                     ; where a field's high byte would be
        lda     number+1
        bne     field_fits
        cpy     number
        bcs     unmoved
field_fits:
        lda     (cursor),y
        tax
        lda     page_ranges,x
        beq     unmoved
        stx     high
        sty     count
        tax
        ldy     #0
find_range:                     ; down from the page's last range
        lda     (cursor),y
        cmp     starts_low,x
        lda     high
        sbc     starts_high,x
        bcs     found_range
        dex
        bne     find_range
found_range:
        lda     moves_low,x
        ora     moves_high,x
        beq     unmoved
        stx     range
        ldx     context
        ldy     contexts,x      ; a candidate, so the patch has a flag for it
        jsr     decide
        tya
        and     #$3c            ; adding the history to itself shifts it
        bcc     :+
        adc     #3
:       adc     contexts,x
        cmp     #$40
        bcc     :+
        ora     #$20            ; keep three flags
        and     #$3f
:       sta     contexts,x
        and     #4              ; this flag
        beq     unmoved
        ldx     range
        ldy     #0
        clc
        lda     (cursor),y
        adc     moves_low,x
        tay
        lda     high
        adc     moves_high,x
        tax
        tya
field_byte:                     ; the low byte, and then those before the high one in X
        jsr     emit
        lda     (cursor),y
        dec     count
        bne     field_byte
        txa
        jsr     emit
        dey
        sty     context         ; $ff, after a field
        jsr     test_number
        jmp     copy_more

read_map:
        inc     maps
        beq     refuse
        ldx     #range-pointer
        jsr     clear
        jsr     read_count
        jmp     store_range     ; range 0 holds the addresses below the first
read_range:
        inc     range
        jsr     read_distance
        ldx     #pointer
        jsr     add
        jsr     read_jump
        ldx     #move
        jsr     add
store_range:                    ; pointer is its start
        ldx     range
        lda     move
        sta     moves_low,x
        lda     move+1
        sta     moves_high,x
        lda     pointer
        sta     starts_low,x
        lda     pointer+1
        sta     starts_high,x
        tay
        txa
        sta     page_ranges,y
        lda     move
        ora     move+1
        beq     :+              ; later pages need no search where nothing moves
        txa
:       jsr     next_page
        dec     count
        bpl     read_range
        jsr     read_count
        jmp     next_kind
read_kind:
        jsr     RDelta_GetByte
        tay
        ldx     #1              ; a fresh history, and then two bits of kind
        stx     number
        inx
        jsr     mantissa_bit
        sta     contexts,y
next_kind:
        dec     count
        bpl     read_kind
        jmp     after_no_copy

; Makes A the range of each page from Y up.
index_range:
        sta     page_ranges,y
next_page:
        iny
        bne     index_range
        rts

; Reads count. One above 255 may pass, but as a small one.
read_count:
        lda     #SMALL
        jsr     read_number
        sta     count
        cmp     #MAX_COUNT+1
        bcc     return
refuse:
        jmp     bad_patch

; Reads a length with the models at A, and refuses one that passes the end of new. Returns Y = 0.
read_length:
        jsr     read_number
        bne     within_rest
        lda     rest
        sta     number
        lda     rest+1
        sta     number+1
within_rest:
        lda     rest
        cmp     number
        lda     rest+1
        sbc     number+1
        bcc     refuse
        ldy     #0
return:
        rts

; Reads a number with the models at A. Returns X = 0, the carry clear, and its two bytes ORed in A.
read_distance:
        lda     #DISTANCE
read_number:
        ldx     #0
        stx     number
        stx     number+1
read_group:                     ; X sums the groups, to the number's length in bits
        sta     model
        ldy     #1
group_bit:
        jsr     decide
        tya
        rol     a
        tay
        cpy     #8
        bcc     group_bit
        stx     doubt
        adc     doubt
        sbc     #8              ; with the two carries, this takes off the tree's leading 1
        tax
        cpx     #17
        bcs     refuse
        lda     model
        adc     #8
        cpy     #15             ; a group of 7 calls for another
        beq     read_group
        txa
        beq     return
        sec
        jmp     shift_in
mantissa_bit:
        jsr     read_bit
shift_in:
        rol     number
        rol     number+1
        dex
        bne     mantissa_bit
test_number:
        lda     number
        ora     number+1
        rts

; Reads a signed number with the models at A. Returns X = 0 and the carry clear.
read_jump:
        lda     #JUMP
read_signed:
        jsr     read_number
        beq     signed
        jsr     read_bit
        bcc     signed
        txa
        sbc     number
        sta     number
        txa
        sbc     number+1
        sta     number+1
signed:
        rts

; Reads a bit into the carry.
read_bit:
        asl     bits
        bne     signed
refill:
        jsr     RDelta_GetByte
        sec
        rol     a
        sta     bits
        rts

widen:
        asl     bits
        bne     :+
        jsr     refill
:       rol     value
        sec
        rol     top
; Decodes a decision into the carry, with the model at (model),y. Keeps X and Y.
decide:
        bit     top
        bpl     widen
        lda     (model),y
        and     #$7f
        sta     doubt
        lsr     a
        bvc     :+              ; 5/8 of the doubt, or 7/8 where top is 192 or more
        adc     doubt
:       lsr     a
        adc     doubt
        lsr     a
        eor     #$ff
        clc
        adc     top             ; the last value that stands for the likely bit
        cmp     value
        bcc     unlikely
        sta     top
        lda     doubt
        beq     certain
        lsr     a
        lsr     a
        lsr     a
        bit     slow
        bpl     :+
        lsr     a
:       eor     #$ff
certain:                        ; A is what the model gains: 0, or less
        clc
        adc     (model),y
        sta     (model),y
        asl     a
        rts
unlikely:
        eor     #$ff            ; take the likely bit's values off top and value
        pha
        adc     top
        sta     top
        pla
        clc
        adc     value
        sta     value
        lda     doubt
        eor     #$ff
        lsr     a
        lsr     a
        lsr     a
        bit     slow
        bpl     :+
        lsr     a
:       clc
        adc     doubt
        bpl     :+
        eor     #$7f            ; past even odds: bit 7 stays set, and so flips the likely bit
:       eor     doubt
        pha
        lda     #$7f
        cmp     (model),y       ; the opposite of the likely bit
        pla
        eor     (model),y
        sta     (model),y
        rts

; Appends A to new and counts `number` down. Returns Y = 0, and Z at the end of a copy. Keeps X.
emit:
        ldy     #0
        sta     (RDL_NEW),y
        sta     context
        inc     RDL_NEW
        bne     :+
        inc     RDL_NEW+1
:       inc     cursor
        bne     :+
        inc     cursor+1
:       lda     number
        bne     :+
        dec     number+1
:       dec     number
        bne     emitted
        lda     number+1
emitted:
        rts

; Sets rest for image X, and returns its high byte.
measure:
        sec
        lda     ends,x
        sbc     RDL_OLD,x
        sta     rest
        lda     ends+1,x
        sbc     RDL_OLD+1,x
        sta     rest+1
        rts

; Gives image X `number` bytes. Returns the carry set if the caller has that many. Keeps X.
claim:
        lda     RDL_OLD_SIZE,x
        cmp     number
        lda     RDL_OLD_SIZE+1,x
        sbc     number+1
        php
        lda     number
        sta     RDL_OLD_SIZE,x
        clc
        adc     ends,x
        sta     ends,x
        lda     number+1
        sta     RDL_OLD_SIZE+1,x
        adc     ends+1,x
        sta     ends+1,x
        plp
        rts

; Adds `number` to the word at X, with the carry clear.
add:
        lda     0,x
        adc     number
        sta     0,x
        lda     1,x
        adc     number+1
        sta     1,x
        rts

; Clears the first X+1 bytes of RDL_ZP_WORK.
clear:
        lda     #0
:       sta     RDL_ZP_WORK,x
        dex
        bpl     :-
        rts

; Returns A = 0 and Z if image X has the right CRC.
check:
        stx     range
        ldx     #0
crc_entry:
        stx     doubt
        txa
        lsr     a
        lsr     a
        lsr     a
        lsr     a
        eor     doubt
        sta     doubt           ; the entry is this, shifted by 12, 5 and 0
        lsr     a
        lsr     a
        lsr     a
        sta     crc
        lda     doubt
        asl     a
        asl     a
        asl     a
        asl     a
        tay
        eor     crc
        sta     crc_high,x
        tya
        asl     a
        eor     doubt
        sta     crc_low,x
        inx
        bne     crc_entry
        stx     pointer
        dex
        stx     crc
        stx     crc+1
        ldx     range
        ldy     starts,x
        lda     starts+1,x
        sta     pointer+1
        lda     ends,x
        sta     number
        jmp     crc_test
crc_byte:
        lda     (pointer),y
        eor     crc+1
        tax
        lda     crc
        eor     crc_high,x
        sta     crc+1
        lda     crc_low,x
        sta     crc
        iny
        bne     crc_test
        inc     pointer+1
crc_test:                       ; Y is the address's low byte
        cpy     number
        bne     crc_byte
        ldx     range
        lda     pointer+1
        cmp     ends+1,x
        bne     crc_byte
        lda     crc+1
        eor     checks,x
        bne     checked
        lda     crc
        eor     checks+1,x
checked:
        rts
.endproc

.if RDL_STREAM = 0
.proc RDelta_GetByte
        sty     Patch_RDelta::doubt
        ldy     #0
        lda     (RDL_PATCH),y
        ldy     Patch_RDelta::doubt
        inc     RDL_PATCH
        bne     :+
        inc     RDL_PATCH+1
:       rts
.endproc
.endif
