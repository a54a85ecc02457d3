; delta16 decoder, 6502, fast. Runs from ROM.
;
; In:       D16_PATCH ($f0) patch, D16_OLD ($f2) old, D16_NEW ($f4) new; decimal mode off
; Out:      A status, D16_NEW end of new
; Clobbers: A, X, Y
; Stack:    5 bytes
; Memory:   the pointers; 32 bytes of zero page at D16_ZP_WORK; 256 bytes, and 6 a table entry, at D16_WORK
;
; Status: 0 done, 1 bad patch, 2 wrong old, 3 wrong new, 4 more runs than D16_CAPACITY.
; The magic number, old and the capacity are checked before new is touched.
;
; The instructions are walked twice. The dry pass starts from the addresses that the images run at, makes a
; table entry of each run of RPL, RLO and CPY, and notes for each page of addresses the first entry that
; reaches it, which is where a search starts. The live pass starts from the buffers, and writes new.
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
; Entries in the relocation table: 1 to 127.
.ifndef D16_CAPACITY
D16_CAPACITY = 64
.endif

D16_PATCH        = D16_ZP
D16_OLD          = D16_ZP+2
D16_NEW          = D16_ZP+4
D16_ZP_WORK_SIZE = 32
D16_WORK_SIZE    = 256+6*D16_CAPACITY

.proc Patch_Delta16
.assert D16_CAPACITY >= 1 && D16_CAPACITY <= 127, error, "D16_CAPACITY must be 1 to 127"

ROWS        = 6                 ; of 255 bytes, summed at once

magic       = D16_ZP_WORK       ; the header is copied to these five
old_load    = D16_ZP_WORK+2
length      = D16_ZP_WORK+4     ; of old; then of the run; in the live pass, of new
count       = D16_ZP_WORK+6     ; an instruction's bytes, or the checksum to expect
new_load    = D16_ZP_WORK+8
saved       = D16_ZP_WORK+10    ; the three pointers, at the first instruction
rows        = D16_ZP_WORK+16    ; pointers for the checksum
checked     = D16_ZP_WORK+28    ; the bytes to check. Its neighbours are written with it
width       = D16_ZP_WORK+30
second_sum  = width+1
address     = magic             ; the rest are in use only between the two checks
behind      = old_load
source      = new_load
table_top   = rows              ; twice the number of entries
opcode      = rows+1
dry         = rows+2            ; $ff in the dry pass, 0 in the live pass

first_entry = D16_WORK          ; by page; $ff for none
old_ends    = D16_WORK+256      ; the table: three arrays of words
new_ends    = old_ends+2*D16_CAPACITY
run_lengths = new_ends+2*D16_CAPACITY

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
wrong_old:
        lda     #2
        rts

check_old:
        ldx     #5
save:   lda     D16_PATCH,x
        sta     saved,x
        sta     checked-2,x     ; which puts old in checked
        dex
        bpl     save
        jsr     check           ; this also empties first_entry, and leaves length 0
        bne     wrong_old
        sta     table_top
        ldx     #1
load:   lda     old_load,x
        sta     D16_OLD,x
        lda     new_load,x
        sta     D16_NEW,x
        dex
        bpl     load
        stx     dry

next:   ldy     #0
        jsr     read
        sta     opcode
        cmp     #$40
        bcs     six_bits
        and     #$1f
six_bits:
        and     #$3f
        sta     count
        sty     count+1
        bne     counted
        jsr     read            ; after END, this is new's checksum
        sta     count
        jsr     read
        sta     count+1
counted:
        lda     opcode
        beq     close_run
        bpl     uses_old

close_run:
        bit     dry
        bpl     closed
        lda     length
        ora     length+1
        beq     closed          ; an empty run holds no address, so it needs no entry
        ldy     table_top
        cpy     #2*D16_CAPACITY
        bcs     no_room
        lda     D16_OLD
        cmp     length
        lda     D16_OLD+1
        sbc     length+1
        tax                     ; the run's first page
        tya
        dex
claim:  inx
        cmp     first_entry,x
        bcs     claimed
        sta     first_entry,x
claimed:
        cpx     D16_OLD+1
        bne     claim
        ldx     #<-2            ; low bytes, then high bytes
record: lda     D16_OLD+2,x
        sta     old_ends,y
        lda     <(D16_NEW+2),x
        sta     new_ends,y
        lda     length+2,x
        sta     run_lengths,y
        lda     #0
        sta     length+2,x
        iny
        inx
        bne     record
        sty     table_top
closed: lda     opcode
        bne     add_or_skip
        inc     dry
        bne     finish
        ldx     #5
restore:
        lda     saved,x
        sta     D16_PATCH,x
        sta     checked-4,x     ; which puts new in checked
        dex
        bpl     restore
        bmi     again           ; always
finish: jsr     check
        beq     return
        lda     #3
return: rts
no_room:
        lda     #4
        rts

words:  asl     count
        rol     count+1
        sty     opcode          ; from here on, 0 marks RLO
        bcc     append          ; always
uses_old:
        ldx     #D16_OLD
        bcs     append          ; CPY: carry is still from the choice of mask
        cmp     #$20
        bcs     words
        jsr     advance         ; RPL passes over old, and then does as ADD
        tya
add_or_skip:
        ldx     #D16_OLD
        cmp     #$c0
        bcs     pass_over       ; SKP
        ldx     #D16_PATCH

; Append count bytes from pointer X.
append: lda     0,x
        sta     source
        lda     1,x
        sta     source+1
        jsr     advance
        lda     opcode
        and     dry
        bmi     appended        ; ADD is no part of a run
        ldx     #length
        jsr     advance
        bit     dry
        bmi     appended
        lda     opcode
        bne     copy_more
        beq     words_more      ; always

copy:   lda     (source),y
        sta     (D16_NEW),y
        iny
        bne     copy_more
        jsr     next_page
copy_more:
        cpy     count
        bne     copy
        lda     count+1
        bne     copy
appended:
        ldx     #D16_NEW
pass_over:
        jsr     advance
again:  jmp     next

word:   lda     (source),y
        sta     address
        iny
        lda     (source),y
        dey
        sta     address+1
        tax
        lda     first_entry,x
        tax
search: cpx     table_top
        bcs     bad_patch
        inx
        inx
        lda     old_ends-2,x    ; carry is clear: behind = the run's last address - address
        sbc     address
        sta     behind
        lda     old_ends-1,x
        sbc     address+1
        sta     behind+1
        cmp     run_lengths-1,x
        bcc     found
        bne     search
        lda     behind
        cmp     run_lengths-2,x
        bcs     search
found:  lda     new_ends-2,x    ; as far behind its last address in new
        sbc     behind
        sta     (D16_NEW),y
        iny
        lda     new_ends-1,x
        sbc     behind+1
        sta     (D16_NEW),y
        iny
        bne     words_more
        jsr     next_page
words_more:
        cpy     count
        bne     word
        lda     count+1
        bne     word
        beq     appended        ; always
bad_patch:
        lda     #1
        rts

next_page:
        inc     source+1
        inc     D16_NEW+1
        dec     count+1
        rts

; Add count to the word in zero page at X.
advance:
        clc
        lda     count
        adc     0,x
        sta     0,x
        lda     count+1
        adc     1,x
        sta     1,x
        rts

; A = the patch's next byte. Y must be 0.
read:   lda     (D16_PATCH),y
        inc     D16_PATCH
        bne     read_done
        inc     D16_PATCH+1
read_done:
        rts

; A = 0 and Z if the Fletcher-16 of `length` bytes at `checked` equals count. Y must be 0.
; Bytes 255 apart weigh the same in both sums, so several rows of 255 are added up a column at a time.
check:  lda     #$ff
clear:  sta     first_entry,y   ; also a row that adds nothing, for where too few are left
        iny
        bne     clear
        sty     second_sum
        tya
more_rows:
        pha                     ; the first sum
        lda     #255
        ldx     length+1
        bne     set_width
        lda     length          ; the last bytes are a short row by themselves
        beq     compare
set_width:
        sta     width
        ldx     #2*(ROWS-1)
row:    lda     #<first_entry
        sta     rows,x
        lda     #>first_entry
        sta     rows+1,x
        sec
        lda     length
        sbc     width
        tay
        lda     length+1
        sbc     #0
        bcc     row_set
        sty     length
        sta     length+1
        clc
        lda     checked
        sta     rows,x
        adc     width
        sta     checked
        lda     checked+1
        sta     rows+1,x
        adc     #0
        sta     checked+1
row_set:
        dex
        dex
        bpl     row
        ldy     #0
        pla
column: sec                     ; adding one more, and taking it back unless the last
        .repeat ROWS, n         ; addition carried, keeps each sum within 0 to 254
        adc     (rows+2*n),y
        .endrepeat
        sbc     #0
        tax
        adc     second_sum
        sbc     #0
        sta     second_sum
        txa
        iny
        cpy     width
        bne     column
        beq     more_rows       ; always
compare:
        pla
        eor     count
        bne     compared
        lda     second_sum
        eor     count+1
compared:
        rts
.endproc
