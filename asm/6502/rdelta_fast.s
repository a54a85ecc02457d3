; rdelta decoder, 6502, fast. Runs from ROM.
;
; In:       RDL_PATCH ($f0) patch, RDL_OLD ($f2) old, RDL_NEW ($f4) new; decimal mode off
;           RDL_OLD_SIZE ($f6) bytes that may be read at old, RDL_ROOM ($f8) bytes that may be written at new
; Out:      A status, RDL_NEW end of new
; Clobbers: A, X, Y
; Stack:    11 bytes
; Memory:   the five inputs; 36 bytes of zero page at RDL_ZP_WORK; 3,025 bytes at RDL_WORK
;
; Status: 0 done, 1 bad patch, 2 wrong old, 3 wrong new, 4 no room.
; The version, old and the room are checked before new is touched.
;
; To feed the patch from elsewhere, set RDL_STREAM to 1 and supply RDelta_GetByte. It returns the next byte
; in A and keeps X and Y.
;
; A damaged patch cannot make this write outside new, but may make it read any address.
; New must be RAM: an address that has moved is first copied as it is, and then corrected.
;
;   first byte   101V RKAA   V version, R raw literals, K old's size is in kilobytes, AA addressing
;   a model      the doubt where 0 is likely, and its complement where 1 is. Tables give all its arithmetic
;   a context    00HH HHKK   H its last flags below a leading 1, K its kind; also the number of its flag's model
;   the index    SRRR RRRR   for each byte: S as a context, it has a kind above 0
;                            R as a page, the last range that starts in or below it, or 0 where none moves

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
RDL_ZP_WORK_SIZE = 36
RDL_WORK_SIZE    = 11*256+128+81

.proc Patch_RDelta
.assert <RDL_WORK = 0, error, "RDL_WORK must be the start of a page"

MAX_COUNT   = 80                ; of a map's ranges, and of its kinds
CHUNK       = 250               ; of a copy, so that Y can reach the end of any field that starts in it

cursor      = RDL_OLD           ; moves in step with RDL_NEW
value       = RDL_ZP_WORK       ; the arithmetic decoder: value lies in 0 to top
top         = RDL_ZP_WORK+1
bits        = RDL_ZP_WORK+2     ; unread bits, above a 1 that marks their end
distance    = RDL_ZP_WORK+3     ; less one
context     = RDL_ZP_WORK+5
maps        = RDL_ZP_WORK+6
ranges      = RDL_ZP_WORK+7     ; all up to here start at 0
number      = RDL_ZP_WORK+8     ; the last number read; in a copy, the bytes left
pointer     = RDL_ZP_WORK+10
move        = RDL_ZP_WORK+12
first_byte  = RDL_ZP_WORK+14
starts      = RDL_ZP_WORK+15    ; pairs of words, from which X picks OLD or NEW
ends        = RDL_ZP_WORK+19
checks      = RDL_ZP_WORK+23    ; high byte first
stack       = RDL_ZP_WORK+27
count       = RDL_ZP_WORK+28
limit       = RDL_ZP_WORK+29    ; the bytes in this chunk
more        = RDL_ZP_WORK+30    ; bit 7: another chunk follows
second      = RDL_ZP_WORK+31    ; the place after the one whose context is in `context`
at          = RDL_ZP_WORK+32
range       = RDL_ZP_WORK+33
slot        = RDL_ZP_WORK+34    ; the context whose flag is being decided
kept_y      = RDL_ZP_WORK+35
OLD         = 0
NEW         = 2
high        = pointer           ; a candidate's high byte

models      = RDL_WORK
OPS         = 0                 ; after no copy, a copy from old, and a copy from new
AFTER_OLD   = 8
AFTER_NEW   = 16
RUN         = 32                ; the root of each set's first tree. Node n leads to 2n and 2n+1
OLD_LENGTH  = 36
NEW_LENGTH  = 40
JUMP        = 44
DISTANCE    = 48
SMALL       = 52
literals    = RDL_WORK+$100
contexts    = RDL_WORK+$200
index       = RDL_WORK+$300
low_shares  = RDL_WORK+$400     ; by model: the unlikely bit's share, less 1, where top is under 192
high_shares = RDL_WORK+$500     ; the share itself, from 192
if_likely   = RDL_WORK+$600     ; what the model becomes
if_unlikely = RDL_WORK+$700
literal_if_likely   = RDL_WORK+$800
literal_if_unlikely = RDL_WORK+$900
starts_low  = RDL_WORK+$a00     ; the ranges, from 1
starts_high = starts_low+MAX_COUNT+1
moves_low   = starts_high+MAX_COUNT+1
flags       = RDL_WORK+$b00     ; their models
histories   = flags+64          ; what a context becomes after a flag of 0
moves_high  = histories+64
crc_low     = index             ; the CRC's tables live only while there is no map
crc_high    = starts_low

        tsx
        stx     stack
        ldx     #0
reset_models:
        lda     #$7f            ; even odds
        sta     models,x
        sta     literals,x
        lda     #4              ; no flags yet, and kind 0
        sta     contexts,x
        inx
        bne     reset_models
        txa
        ldx     #ranges-RDL_ZP_WORK
:       sta     RDL_ZP_WORK,x
        dex
        bpl     :-
        jsr     make_tables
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
        ldx     #JUMP           ; the bits in which new's size differs from old's
        jsr     read_number
        lda     RDL_OLD_SIZE
        eor     number
        sta     number
        lda     RDL_OLD_SIZE+1
        eor     number+1
        sta     number+1
        ldx     #NEW
        jsr     claim
        bcc     no_room
        jmp     after_no_copy
no_room:
        lda     #4
        rts
wrong_old:
        lda     #2
        rts
bad_patch:
        ldx     stack
        txs
        lda     #1
        rts

; ---- Instructions

raw_literal:
        jsr     RDelta_GetByte
        jmp     one_byte
literal:
        lda     first_byte
        and     #8              ; R
        bne     raw_literal
        ldx     #1
        bne     literal_bit     ; always
literal_refill:
        jsr     refill
        jmp     literal_shift
literal_high:
        sbc     high_shares,y
        cmp     value
        bcs     literal_likely
        eor     #$ff            ; take the likely bit's values off value
        adc     value
        sta     value
        lda     high_shares,y
        sbc     #1
        bcs     literal_learn   ; always
literal_unlikely:
        eor     #$ff
        adc     value
        sta     value
        lda     low_shares,y
literal_learn:
        sta     top
        lda     literal_if_unlikely,y
        sta     literals,x
        cpy     #$80            ; the likely bit
        txa
        rol     a
        eor     #1
        tax
        bcs     one_byte
literal_bit:
        ldy     literals,x
        lda     top
        bmi     literal_ready
literal_widen:
        asl     bits
        beq     literal_refill
literal_shift:
        rol     value
        sec
        rol     a
        bpl     literal_widen
literal_ready:
        cmp     #192
        bcs     literal_high
        sbc     low_shares,y    ; the last value that stands for the likely bit
        cmp     value
        bcc     literal_unlikely
literal_likely:
        sta     top
        lda     literal_if_likely,y
        sta     literals,x
        asl     a
        txa
        rol     a
        tax
        bcc     literal_bit     ; until the tree's leading 1 is shifted out
one_byte:
        ldy     #0
        sta     (RDL_NEW),y
        sta     context
        inc     RDL_NEW
        bne     :+
        inc     RDL_NEW+1
:       inc     cursor
        bne     after_no_copy
        inc     cursor+1
after_no_copy:
        ldx     #OPS
next_op:                        ; X is the set of models for the op
        lda     RDL_NEW
        cmp     ends+NEW
        beq     perhaps_finished
ask_op:
        jsr     decide
        bcc     not_literal
        jmp     literal
perhaps_finished:
        lda     RDL_NEW+1
        cmp     ends+NEW+1
        bne     ask_op
        ldx     #NEW
        jsr     check
        beq     done
        lda     #3              ; wrong new
done:
        rts

not_literal:
        inx
        jsr     decide
        bcs     resume
        inx
        jsr     decide
        bcs     recall
        inx
        jsr     decide
        bcs     seek
        inx
        jsr     decide
        bcs     repeat
        inx
        jsr     decide
        bcs     add
        jmp     read_map
add:
        ldx     #SMALL
        jsr     read_signed
        lda     (cursor,x)
        adc     number
        jmp     one_byte

recall:
        jsr     read_distance
        sta     distance
        lda     number+1
        sta     distance+1
repeat:
        ldx     #NEW_LENGTH
        jsr     read_length
        clc
        lda     RDL_NEW
        sbc     distance
        sta     pointer
        lda     RDL_NEW+1
        sbc     distance+1
        sta     pointer+1
        jsr     copy_plain
        ldx     #AFTER_NEW
        bne     next_op         ; always

resume:
        ldx     #RUN
        bne     from_old        ; always
seek:
        jsr     read_jump
        lda     cursor
        adc     number
        sta     cursor
        lda     cursor+1
        adc     number+1
        sta     cursor+1
        ldx     #OLD_LENGTH
from_old:
        jsr     read_length
        lda     ranges
        bne     next_chunk
        lda     cursor          ; with no ranges, no field is a candidate
        sta     pointer
        lda     cursor+1
        sta     pointer+1
        jsr     copy_plain
copied:
        ldx     #AFTER_OLD
        jmp     next_op

; ---- A copy that looks for fields. Y is the place in the chunk.

chunk_ends:                     ; X is the context at Y
        stx     context
        jsr     advance
        bit     more
        bpl     copied
        sty     at
        sec
        lda     number
        sbc     at
        sta     number
        bcs     next_chunk
        dec     number+1
next_chunk:
        ldy     #0
        ldx     number
        lda     number+1
        bne     long_copy
        cpx     #CHUNK+1
        bcc     chunk_known
long_copy:
        ldx     #CHUNK
        lda     #$80
chunk_known:
        stx     limit
        sta     more
        ldx     context
        jmp     look

split_suspect:
        stx     high
        tax
        ldy     at
        lda     (cursor),y
        jsr     find_range
        beq     keep
        stx     range
        ldx     context
        jsr     decide_flag
        bcc     keep
        ldx     range
        ldy     at
        clc
        lda     (cursor),y
        adc     moves_low,x
field_byte:                     ; the low byte, and then those before the high one
        sta     (RDL_NEW),y
        iny
        lda     (cursor),y
        dec     count
        bpl     field_byte
        jmp     high_byte

out_of_reach:
        bit     more
        bpl     keep
chunk_used:
        jmp     chunk_ends

; Looks for a field of any kind at Y.
try_field:
        sty     at
        ldx     context
        lda     contexts,x
        and     #3
        sta     count
        sec
        adc     at
        cmp     limit
        bcs     out_of_reach
        tay
        lda     (cursor),y
        tax
        lda     index,x
        and     #$7f
        bne     split_suspect
keep:
        ldy     at
        lda     (cursor),y
        sta     (RDL_NEW),y
        tax
go_on:                          ; X is the context after Y
        iny
        cpy     limit
        beq     chunk_used
look:
        stx     context
        lda     index,x
        bmi     try_field
        lda     (cursor),y
        sta     (RDL_NEW),y
        tax
        lda     index,x
        bmi     try_field
        iny
        sty     second
        cpy     limit
        beq     scanned

; Most bytes are neither the high byte of a moved address nor a context for a split one.
; This loop copies those, and so finds a field of kind 0 only at its second byte.
scan:
        lda     (cursor),y
        sta     (RDL_NEW),y
        tax
        lda     index,x
        bne     suspect
scan_next:
        iny
        cpy     limit
        bne     scan
scanned:
        bit     more
        bpl     chunk_used
        dey                     ; the last byte may start a field, so the next chunk takes it again
        ldx     context
        cpy     second
        bcc     chunk_used
        dey
        lda     (RDL_NEW),y
        tax
        iny
        bne     chunk_used      ; always

no_field:
        ldy     at
        ldx     high
        lda     index,x
        bpl     scan_next
before_split_field:             ; the place at Y comes first
        dey
        lda     (RDL_NEW),y
        iny
        sta     context
        jmp     try_field

suspect:                        ; X is the byte at Y, and A its entry in the index
        and     #$7f
        beq     before_split_field
        stx     high
        sty     at
        tax
        lda     starts_high,x
        cmp     high
        bne     candidate       ; the whole page moves
        dey
        lda     (RDL_NEW),y
        jsr     find_range
        beq     no_field
        ldy     at
candidate:
        stx     range
        ldx     context
        cpy     second
        beq     :+
        dey
        dey
        lda     (RDL_NEW),y
        tax
:       stx     slot            ; decide_flag, without the cost of a call
        lda     contexts,x
        tax
        ldy     flags,x
        lda     top
        bpl     quick_widen
quick_ready:
        cmp     #192
        bcs     quick_high
        sbc     low_shares,y
        cmp     value
        bcc     quick_unlikely
quick_likely:
        sta     top
        lda     if_likely,y
        sta     flags,x
        bmi     moved
unmoved:
        lda     histories,x
        ldx     slot
        sta     contexts,x
        jmp     no_field
quick_widen:
        asl     bits
        bne     :+
        jsr     refill
:       rol     value
        sec
        rol     a
        bpl     quick_widen
        sta     top
        bmi     quick_ready     ; always
quick_high:
        sbc     high_shares,y
        cmp     value
        bcs     quick_likely
quick_unlikely:
        jsr     take_share
        sta     flags,x
        bcc     unmoved
moved:
        lda     histories,x
        ora     #4
        ldx     slot
        sta     contexts,x
        ldx     range
        ldy     at
        dey
        clc
        lda     (RDL_NEW),y
        adc     moves_low,x
        sta     (RDL_NEW),y
        iny
high_byte:
        lda     high
        adc     moves_high,x
        sta     (RDL_NEW),y
        ldx     #$ff            ; the context after a field
        jmp     go_on

; Searches down from the range X for that of the address in A and `high`. Returns Z if it does not move.
find_range:
        tay
try_range:
        tya
        cmp     starts_low,x
        lda     high
        sbc     starts_high,x
        bcs     found_range
        dex
        bne     try_range
        rts
found_range:
        lda     moves_low,x
        ora     moves_high,x
        rts

; Decodes the flag of the context X into the carry, and adds it to the history.
decide_flag:
        stx     slot
        lda     contexts,x
        tax
        ldy     flags,x
        lda     top
        bmi     flag_ready
flag_widen:
        asl     bits
        bne     :+
        jsr     refill
:       rol     value
        sec
        rol     a
        bpl     flag_widen
flag_ready:
        sta     top
        cmp     #192
        bcs     flag_high
        sbc     low_shares,y
        bcs     flag_split      ; always
flag_high:
        sbc     high_shares,y
flag_split:
        cmp     value
        bcc     flag_unlikely
        sta     top
        lda     if_likely,y
        sta     flags,x
        asl     a
flag_known:
        lda     histories,x
        bcc     :+
        ora     #4
:       ldx     slot
        sta     contexts,x
        rts
flag_unlikely:
        jsr     take_share
        sta     flags,x
        jmp     flag_known

; Copies `number` bytes from `pointer`, as they are.
copy_plain:
        ldy     #0
        ldx     number+1
        beq     copy_rest
copy_page:
.repeat 4
        lda     (pointer),y
        sta     (RDL_NEW),y
        iny
.endrepeat
        bne     copy_page
        inc     pointer+1
        inc     RDL_NEW+1
        inc     cursor+1
        dex
        bne     copy_page
copy_rest:
        ldx     number
        beq     plain_copied
copy_byte:
        lda     (pointer),y
        sta     (RDL_NEW),y
        iny
        dex
        bne     copy_byte
plain_copied:
        sta     context
; Moves both pointers on by Y, which it keeps.
advance:
        tya
        clc
        adc     RDL_NEW
        sta     RDL_NEW
        bcc     :+
        inc     RDL_NEW+1
        clc
:       tya
        adc     cursor
        sta     cursor
        bcc     :+
        inc     cursor+1
:       rts

; ---- Maps

read_map:
        inc     maps
        beq     refuse
        lda     #0
        sta     pointer         ; a range's start
        sta     pointer+1
        sta     move
        sta     move+1
        sta     ranges
        jsr     read_count
        tay
        beq     read_kinds
        txa
:       sta     index,x
        inx
        bne     :-
        beq     read_range      ; always
; Reads count. One above 255 may pass, but as a small one.
read_count:
        ldx     #SMALL
        jsr     read_number
        sta     count
        cmp     #MAX_COUNT+1
        bcs     refuse
        rts
refuse:
        jmp     bad_patch
read_range:
        inc     ranges
        jsr     read_distance
        ldx     ranges
        adc     pointer
        sta     pointer
        sta     starts_low,x
        lda     number+1
        adc     pointer+1
        sta     pointer+1
        sta     starts_high,x
        tay
        txa
        sta     index,y
        jsr     read_jump
        ldx     ranges
        lda     number
        adc     move
        sta     move
        sta     moves_low,x
        lda     number+1
        adc     move+1
        sta     move+1
        sta     moves_high,x
        dec     count
        bne     read_range
read_kinds:
        jsr     read_count
        bcc     next_kind       ; always
read_kind:
        jsr     RDelta_GetByte
        tay
        lda     #1              ; a fresh history, and then two bits of kind
        ldx     #2
        jsr     mantissa_bit
        sta     contexts,y
next_kind:
        dec     count
        bpl     read_kind

        lda     ranges
        beq     map_read        ; the index will not be used
        ldy     #0
        sty     range           ; that which runs on into this page, if it moves
index_page:
        ldx     index,y
        bne     range_starts
        ldx     range
index_kind:
        lda     contexts,y
        and     #3
        cmp     #1
        txa
        bcc     :+
        ora     #$80
:       sta     index,y
        iny
        bne     index_page
map_read:
        jmp     after_no_copy
range_starts:
        lda     moves_low,x
        ora     moves_high,x
        beq     :+
        txa
:       sta     range
        jmp     index_kind

; ---- Numbers and decisions

; Reads a length with the set X, and refuses one that passes the end of new.
read_length:
        jsr     read_number
        sec
        lda     ends+NEW
        sbc     RDL_NEW
        tay
        lda     ends+NEW+1
        sbc     RDL_NEW+1
        cpy     number
        tax
        sbc     number+1
        bcc     too_long
        lda     number
        ora     number+1
        bne     :+
        sty     number          ; 0 is all the rest
        stx     number+1
:       rts

long_number:                    ; A is 8 for each tree before the last, plus what that gave
        cmp     #19
        bcs     too_long
        tay
        and     #7
        cmp     #7
        beq     next_tree       ; a 7 calls for another
        dey                     ; each tree before counts 7
        cpy     #15
        bcc     :+
        dey
:       tya
        jmp     length_known
too_long:
        jmp     bad_patch
next_tree:
        inx
        txa
        lsr     a
        lsr     a
        lsr     a
        ora     #32
        tax
        bne     read_number     ; always

number_refill:
        jsr     refill
        jmp     number_shift
number_high:
        sbc     high_shares,y
        cmp     value
        bcs     number_likely
        eor     #$ff
        adc     value
        sta     value
        lda     high_shares,y
        sbc     #1
        bcs     number_learn    ; always
number_unlikely:
        eor     #$ff
        adc     value
        sta     value
        lda     low_shares,y
number_learn:
        sta     top
        lda     if_unlikely,y
        sta     models,x
        cpy     #$80
        txa
        rol     a
        eor     #1
        tax
        bcc     read_number
        bcs     tree_read       ; always

; Reads `number` with the set X. Returns its low byte in A, X = 0 and the carry clear.
read_distance:
        ldx     #DISTANCE
read_number:
        ldy     models,x
        lda     top
        bmi     number_ready
number_widen:
        asl     bits
        beq     number_refill
number_shift:
        rol     value
        sec
        rol     a
        bpl     number_widen
number_ready:
        cmp     #192
        bcs     number_high
        sbc     low_shares,y
        cmp     value
        bcc     number_unlikely
number_likely:
        sta     top
        lda     if_likely,y
        sta     models,x
        asl     a
        txa
        rol     a
        tax
        bcc     read_number
tree_read:
        and     #31
        cmp     #7
        bcc     length_known
        jmp     long_number
length_known:                   ; A is the number's length in bits
        ldx     #0
        stx     number+1
        tax
        beq     number_read
        lda     #1
        dex
        beq     number_read
mantissa_bit:
        asl     bits
        bne     :+
        jsr     refill
:       rol     a
        rol     number+1
        dex
        bne     mantissa_bit
number_read:
        sta     number
        rts

; Reads a signed number with the set X. Returns X = 0 and the carry clear.
read_jump:
        ldx     #JUMP
read_signed:
        jsr     read_number
        ora     number+1
        beq     signed
        asl     bits
        bne     :+
        jsr     refill
:       bcc     signed
        txa
        sbc     number
        sta     number
        txa
        sbc     number+1
        sta     number+1
signed:
        rts

; Takes the next byte's first bit into the carry, and its others into `bits`. Keeps A, X and Y.
refill:
        pha
        jsr     RDelta_GetByte
        sec
        rol     a
        sta     bits
        pla
        rts

widen:
        asl     bits
        bne     :+
        jsr     refill
:       rol     value
        sec
        rol     a
        bpl     widen
        sta     top
; Decodes a decision into the carry, with the model X. Keeps X.
decide:
        lda     top
        bpl     widen
        ldy     models,x
        cmp     #192
        bcs     decide_high
        sbc     low_shares,y
        cmp     value
        bcc     unlikely
likely:
        sta     top
        lda     if_likely,y
        sta     models,x
        asl     a
        rts
decide_high:
        sbc     high_shares,y
        cmp     value
        bcs     likely
unlikely:
        jsr     take_share
        sta     models,x
        rts

; Ends an unlikely decision with the model Y, whose split is A. Takes the carry clear.
; Returns the decision in the carry, and the model's next state in A.
take_share:
        eor     #$ff
        sta     kept_y
        adc     value
        sta     value
        lda     kept_y
        clc
        adc     top
        sta     top
        tya
        eor     #$ff
        asl     a
        lda     if_unlikely,y
        rts

; Fills the models' tables. X is a doubt, and Y its complement.
make_tables:
        ldx     #0
        ldy     #$ff
next_doubt:
        stx     count
        txa
        lsr     a
        lsr     a
        adc     count
        lsr     a               ; 5/8 of the doubt
        sta     low_shares,x
        sta     low_shares,y
        txa
        lsr     a
        adc     count
        lsr     a
        adc     count
        lsr     a               ; 7/8
        clc
        adc     #1
        sta     high_shares,x
        sta     high_shares,y
        txa
        beq     :+              ; a doubt of 0 stays
        lsr     a
        lsr     a
        lsr     a
        eor     #$ff
:       pha
        clc
        adc     count
        sta     if_likely,x
        eor     #$ff
        sta     if_likely,y
        pla
        ror     a               ; half as much, rounded away from 0; the sum carried if that was below 0
        clc
        adc     count
        sta     literal_if_likely,x
        eor     #$ff
        sta     literal_if_likely,y
        tya
        lsr     a
        lsr     a
        lsr     a
        pha
        clc
        adc     count
        sta     if_unlikely,x
        eor     #$ff
        sta     if_unlikely,y
        pla
        lsr     a
        clc
        adc     count
        sta     literal_if_unlikely,x
        eor     #$ff
        sta     literal_if_unlikely,y
        dey
        inx
        bpl     next_doubt
        ldx     #63
next_history:
        stx     count
        txa
        and     #$3c            ; adding the history to itself shifts it
        clc
        adc     count
        cmp     #$40
        bcc     :+
        ora     #$20            ; keep three flags
        and     #$3f
:       sta     histories,x
        lda     #$7f
        sta     flags,x
        dex
        bpl     next_history
        rts

; ---- Checks

; Gives image X `number` bytes. Takes the carry clear, and returns it set if the caller has that many. Keeps X.
claim:
        lda     number
        adc     starts,x
        sta     ends,x
        lda     number+1
        adc     starts+1,x
        sta     ends+1,x
        lda     RDL_OLD_SIZE,x
        cmp     number
        lda     RDL_OLD_SIZE+1,x
        sbc     number+1
        lda     number
        sta     RDL_OLD_SIZE,x
        lda     number+1
        sta     RDL_OLD_SIZE+1,x
        rts

; Returns A = 0 and Z if image X has the right CRC.
check:
        stx     range
        lda     starts,x
        sta     pointer
        lda     starts+1,x
        sta     pointer+1
        lda     RDL_OLD_SIZE,x
        sta     limit
        lda     RDL_OLD_SIZE+1,x
        sta     at              ; whole pages
        ldx     #0
        ldy     #0
        stx     crc_low
        stx     crc_high
; Entries 2n and 2n+1 are twice entry n, one of them with the polynomial added.
crc_pair:
        lda     crc_low,x
        asl     a
        sta     count
        lda     crc_high,x
        rol     a
        bcs     crc_carried
        sta     crc_high,y
        eor     #$10
        sta     crc_high+1,y
        lda     count
        bcc     crc_low_pair    ; always
crc_carried:
        sta     crc_high+1,y
        eor     #$10
        sta     crc_high,y
        lda     count
        eor     #$21
crc_low_pair:
        sta     crc_low,y
        eor     #$21
        sta     crc_low+1,y
        inx
        iny
        iny
        bne     crc_pair
; The CRC is kept as the tables' entry X, with A to be XORed into its high byte.
        ldx     #$1e            ; this entry is $f3ff
        lda     #$0c
        ldy     at
        beq     crc_pages_done
        ldy     #0
crc_page:
.repeat 8
        eor     (pointer),y
        eor     crc_high,x
        sta     count
        lda     crc_low,x
        ldx     count
        iny
.endrepeat
        bne     crc_page
        inc     pointer+1
        dec     at
        bne     crc_page
crc_pages_done:
        cpy     limit
        beq     crc_done
crc_byte:
        eor     (pointer),y
        eor     crc_high,x
        sta     count
        lda     crc_low,x
        ldx     count
        iny
        cpy     limit
        bne     crc_byte
crc_done:
        ldy     range
        eor     crc_high,x
        eor     checks,y
        bne     checked
        lda     crc_low,x
        eor     checks+1,y
checked:
        rts
.endproc

.if RDL_STREAM = 0
.proc RDelta_GetByte
        sty     Patch_RDelta::kept_y
        ldy     #0
        lda     (RDL_PATCH),y
        ldy     Patch_RDelta::kept_y
        inc     RDL_PATCH
        bne     :+
        inc     RDL_PATCH+1
:       rts
.endproc
.endif
