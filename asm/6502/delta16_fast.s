; delta16 decoder, 6502, fast. Runs from ROM.
;
; In:       D16_PATCH ($f0) patch, D16_OLD ($f2) old, D16_NEW ($f4) new; decimal mode off
; Out:      A status, D16_NEW end of new
; Clobbers: A, X, Y
; Stack:    6 bytes
; Memory:   the three pointers; 28 bytes of zero page at D16_ZP_WORK; 256 bytes, and 6 a table entry, at D16_WORK
;
; Status: 0 done, 1 bad patch, 2 wrong old, 3 wrong new, 4 more runs than D16_CAPACITY.
; The magic number, old and the capacity are checked before new is touched.
;
; A scan of the instructions makes a table entry of each run of RPL, RLO and CPY, and notes for each page of
; addresses the first entry that reaches it, which is where a search starts. A second pass writes new.
;
;   00000000 END               001nnnnn RLO n words    10nnnnnn ADD n literals    n = 0: a 16-bit n follows
;   000nnnnn RPL n literals    01nnnnnn CPY n bytes    11nnnnnn SKP n bytes

.ifndef D16_ZP
D16_ZP = $f0
.endif
.ifndef D16_ZP_WORK
D16_ZP_WORK = $d0
.endif
.ifndef D16_WORK
D16_WORK = $0200
.endif
; Entries in the relocation table: 1 to 255.
.ifndef D16_CAPACITY
D16_CAPACITY = 64
.endif

D16_PATCH        = D16_ZP
D16_OLD          = D16_ZP+2
D16_NEW          = D16_ZP+4
D16_ZP_WORK_SIZE = 28
D16_WORK_SIZE    = 256+6*D16_CAPACITY

.proc Patch_Delta16
.assert D16_CAPACITY >= 1 && D16_CAPACITY <= 255, error, "D16_CAPACITY must be 1 to 255"

magic       = D16_ZP_WORK       ; the header is copied to these five
run_in_old  = D16_ZP_WORK+2     ; where the run starts, at old's load address
length      = D16_ZP_WORK+4     ; of the bytes to check
count       = D16_ZP_WORK+6     ; an instruction's n, or the checksum to expect
run_in_new  = D16_ZP_WORK+8
checked     = D16_ZP_WORK+10    ; the bytes to check
rows        = D16_ZP_WORK+12    ; eight pointers, for the checksum alone
sums        = magic
run_length  = magic
address     = length
entries     = rows
opcode      = rows+1
source      = rows+2
restart     = rows+2

first_entry = D16_WORK          ; by page; 0 for none, as entries count from 1
start_lo    = D16_WORK+255
start_hi    = start_lo+D16_CAPACITY
length_lo   = start_hi+D16_CAPACITY
length_hi   = length_lo+D16_CAPACITY
shift_lo    = length_hi+D16_CAPACITY
shift_hi    = shift_lo+D16_CAPACITY

; Adding this to an opcode overflows for a short CPY alone, and leaves $7f+n.
BIAS        = $3f
ONE_WORD    = $21+BIAS

        ldy     #0
        ldx     #<-10
header: jsr     read
        sta     magic+10,x
        inx
        bne     header
        lda     magic
        eor     #$16
        bne     not_delta16
        lda     magic+1
        eor     #$0d
        beq     check_old
not_delta16:
        lda     #1
        rts
check_old:
        lda     D16_OLD
        sta     checked
        lda     D16_OLD+1
        sta     checked+1
        jsr     check           ; this also clears first_entry
        beq     prepare
        lda     #2
        rts
no_room:
        lda     #4
        rts

prepare:
        sta     entries
        lda     D16_NEW
        sta     checked
        lda     D16_NEW+1
        sta     checked+1
        lda     D16_PATCH
        sta     restart
        lda     D16_PATCH+1
        sta     restart+1
        ldy     #0
        sty     run_length
        sty     run_length+1

; The scan keeps Y at 0.
scan:   clc
scan_on:
        lda     (D16_PATCH),y
        inc     D16_PATCH
        beq     scan_page
scanned:
        adc     #BIAS
        bvc     scan_word
        and     #$3f
        sec
lengthen:
        adc     run_length
        sta     run_length
        bcc     scan_on
        inc     run_length+1
        jmp     scan
scan_page:
        inc     D16_PATCH+1
        bcc     scanned         ; always
scan_word:
        cmp     #ONE_WORD
        bne     scan_other
        lda     #1              ; and the carry
        bne     lengthen
scan_other:
        sec
        sbc     #BIAS
        tax
        beq     close_run
        bmi     close_run
        cmp     #$20
        bcs     scan_counted
        adc     D16_PATCH       ; RPL
        sta     D16_PATCH
        txa
        bcc     lengthen
        inc     D16_PATCH+1
        clc
        bcc     lengthen
scan_counted:
        jsr     read_count
        cpx     #$40
        ldx     #run_length
        bcs     scan_advance
        jsr     advance         ; RLO counts words
scan_advance:
        jsr     advance
        jmp     scan

close_run:
        sta     opcode
        lda     run_length
        ora     run_length+1
        beq     closed          ; an empty run holds no address, so it needs no entry
        ldx     entries
        cpx     #D16_CAPACITY
        bcs     no_room
        inx
        stx     entries
        lda     run_length
        sta     length_lo,x
        sta     count
        sty     run_length
        lda     run_length+1
        sta     length_hi,x
        sta     count+1
        sty     run_length+1
        sec
        lda     run_in_new
        sbc     run_in_old
        sta     shift_lo,x
        lda     run_in_new+1
        sbc     run_in_old+1
        sta     shift_hi,x
        lda     run_in_old
        sta     start_lo,x
        lda     run_in_old+1
        sta     start_hi,x
        tay
        ldx     #run_in_new
        jsr     advance
        ldx     #run_in_old
        jsr     advance
        dey
claim:  iny
        lda     first_entry,y
        bne     claimed
        lda     entries
        sta     first_entry,y
claimed:
        cpy     run_in_old+1
        bne     claim
        ldy     #0
closed: lda     opcode
        beq     apply
        jsr     read_count
        cpx     #$c0
        ldx     #run_in_old
        bcs     scan_advance    ; SKP
        ldx     #D16_PATCH      ; ADD
        jsr     advance
        ldx     #run_in_new
        jmp     scan_advance

apply:  lda     restart
        sta     D16_PATCH
        lda     restart+1
        sta     D16_PATCH+1

; Y indexes both old and new. An instruction starts with it below $c0, so a short one cannot wrap it.
catch_up:
        jsr     take_in_y
resume: lda     #$ff            ; no more words are waiting
        sta     count+1
next:   cpy     #$c0
        bcs     catch_up
        ldx     #0
        lda     (D16_PATCH,x)
        inc     D16_PATCH
        beq     next_page
fetched:
        adc     #BIAS
        bvc     not_copy
        tax
copy:   lda     (D16_OLD),y
        sta     (D16_NEW),y
        iny
        dex
        bmi     copy
        bpl     next
next_page:
        inc     D16_PATCH+1
        bcc     fetched         ; always

not_copy:
        cmp     #ONE_WORD
        bne     other
word:   lda     (D16_OLD),y
        sta     address
        iny
        lda     (D16_OLD),y
        sta     address+1
        tax
        lda     first_entry,x
        beq     bad_patch
        tax
try:    lda     address
        cmp     start_lo,x
        lda     address+1
        sbc     start_hi,x
        cmp     length_hi,x
        bcs     look_closer
found:  dey
        lda     address
        adc     shift_lo,x
        sta     (D16_NEW),y
        iny
        lda     address+1
        adc     shift_hi,x
        sta     (D16_NEW),y
        iny
        bit     count+1
        bmi     next
words:  lda     count
        bne     count_down
        dec     count+1
        bmi     next
count_down:
        dec     count
        tya
        bpl     word
        jsr     take_in_y
        jmp     word

look_closer:
        bne     missed
        lda     address
        sbc     start_lo,x
        cmp     length_lo,x
        bcc     found
missed: cpx     entries
        inx
        bcc     try
bad_patch:
        lda     #1
        rts

other:  sec
        sbc     #BIAS
        beq     rare
        cmp     #$20
        bcs     rare
        sta     count           ; RPL
replace:
        lda     (D16_PATCH,x)
        sta     (D16_NEW),y
        iny
        inc     D16_PATCH
        bne     replaced
        inc     D16_PATCH+1
replaced:
        dec     count
        bne     replace
        jmp     next

rare:   sta     opcode
        jsr     take_in_y
        lda     opcode
        jsr     read_count      ; after END, this is new's checksum
        txa
        beq     finish
        cmp     #$40
        bcc     words
        ldx     #D16_OLD
        asl
        bcc     bulk            ; a long CPY
        bmi     skip
        ldx     #D16_PATCH      ; ADD
bulk:   lda     0,x
        sta     source
        lda     1,x
        sta     source+1
        jsr     advance
        ldx     count+1
        beq     bulk_rest
bulk_page:
        .repeat 2
        lda     (source),y
        sta     (D16_NEW),y
        iny
        .endrepeat
        bne     bulk_page
        inc     source+1
        inc     D16_NEW+1
        dex
        bne     bulk_page
bulk_rest:
        ldx     count
        beq     bulk_done
bulk_byte:
        lda     (source),y
        sta     (D16_NEW),y
        iny
        dex
        bne     bulk_byte
        jsr     take_in_y_new
bulk_done:
        jmp     resume
skip:   jsr     advance
        jmp     resume

finish: sec
        lda     D16_NEW
        sbc     checked
        sta     length
        lda     D16_NEW+1
        sbc     checked+1
        sta     length+1
        jsr     check
        beq     return
        lda     #3
return: rts

; Add Y to the pointers to old and new, and clear it.
take_in_y:
        tya
        ldx     #D16_OLD
        jsr     advance_by_a
take_in_y_new:
        tya
        ldx     #D16_NEW
        ldy     #0
        beq     advance_by_a

; Add count to the word in zero page at X.
advance:
        clc
        lda     count+1
        adc     1,x
        sta     1,x
        lda     count
advance_by_a:
        clc
        adc     0,x
        sta     0,x
        bcc     advanced
        inc     1,x
advanced:
        rts

; Set count from the opcode in A, which moves to X. Y must be 0.
read_count:
        tax
        cmp     #$40
        bcs     six_bits
        and     #$1f
six_bits:
        and     #$3f
        sta     count
        sty     count+1
        bne     counted
        jsr     read
        sta     count
        jsr     read
        sta     count+1
counted:
        rts

read:   lda     (D16_PATCH),y
        inc     D16_PATCH
        bne     counted
        inc     D16_PATCH+1
        rts

; A = 0 and Z if the Fletcher-16 of `length` bytes at `checked` equals count.
; Bytes 255 apart weigh the same in both sums, so eight rows of 255 are added up a column at a time.
check:  lda     #0
        tax
clear:  sta     first_entry,x   ; a row of zeros, to make up the last eight
        inx
        bne     clear
        sta     sums
        sta     sums+1
        beq     more_rows
eight_rows:
        ldx     #14
row:    lda     #<first_entry
        ldy     length+1
        beq     zero_row
        inc     length          ; take 255 from it
        beq     step_back
        dec     length+1
step_back:
        lda     checked         ; one back, as Y counts from 1; then a page on
        bne     stepped
        dec     checked+1
stepped:
        dec     checked
        lda     checked
        ldy     checked+1
        inc     checked+1
        jmp     set_row
zero_row:
        ldy     #>first_entry
set_row:
        sta     rows,x
        sty     rows+1,x
        dex
        dex
        bpl     row
        ldy     #1
        lda     sums
        sec                     ; adding one more, and taking it back unless the last
column:                         ; addition carried, keeps each sum within 0 to 254
        .repeat 8, n
        adc     (rows+2*n),y
        .endrepeat
        sbc     #0
        tax
        adc     sums+1
        sbc     #0
        sta     sums+1
        txa
        iny
        bne     column
        sta     sums
more_rows:
        ldy     length+1
        bne     eight_rows
        ldx     length
        beq     compare
        sec
last_bytes:
        lda     sums
        adc     (checked),y
        sbc     #0
        sta     sums
        adc     sums+1
        sbc     #0
        sta     sums+1
        iny
        dex
        bne     last_bytes
compare:
        lda     sums
        eor     count
        bne     compared
        lda     sums+1
        eor     count+1
compared:
        rts
.endproc
