; delta16 decoder, 6502, small. Runs from ROM.
;
; In:       D16_PATCH ($f0) patch, D16_OLD ($f2) old, D16_NEW ($f4) new; decimal mode off
; Out:      A status, D16_NEW end of new
; Clobbers: A, X, Y
; Stack:    10 bytes
; Memory:   the three pointers; 13 bytes of zero page at D16_ZP_WORK; 6 bytes a table entry at D16_WORK
;
; Status: 0 done, 1 bad patch, 2 wrong old, 3 wrong new, 4 more runs than D16_CAPACITY.
; The magic number, old and the capacity are checked before new is touched.
;
; The instructions are walked twice. The dry pass moves a second set of pointers, which hold the addresses
; that the images run at, and makes a table entry of each run of RPL, RLO and CPY. The live pass writes new.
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
D16_ZP_WORK_SIZE = 13
D16_WORK_SIZE    = 6*D16_CAPACITY

.proc Patch_Delta16
.assert D16_CAPACITY >= 1 && D16_CAPACITY <= 127, error, "D16_CAPACITY must be 1 to 127"

; X selects a pointer by its distance from D16_PATCH. The code relies on the order of the first five.
dry_patch   = D16_ZP_WORK
dry_old     = D16_ZP_WORK+2
count       = D16_ZP_WORK+4
dry_new     = D16_ZP_WORK+6
run_length  = D16_ZP_WORK+8
table_top   = D16_ZP_WORK+10    ; twice the number of entries
opcode      = D16_ZP_WORK+11
pass        = D16_ZP_WORK+12    ; selects this pass's patch pointer, so 0 is the live pass
sums        = run_length        ; these three are not needed in the dry pass
address     = dry_old
behind      = dry_new

old_ends    = D16_WORK          ; the table: three arrays of words
new_ends    = D16_WORK+2*D16_CAPACITY
run_lengths = D16_WORK+4*D16_CAPACITY

        lda     #$16            ; the magic number is checked as if it were a checksum
        sta     sums
        lda     #$0d
        sta     sums+1
        jsr     check
        beq     header
        lda     #1
        rts
wrong_old:
        lda     #2
        rts
no_room:
        lda     #4
        rts

header: sta     table_top
        ldy     #dry_old
        jsr     read_word       ; old's load address
        jsr     read_word       ; old's length
        lda     D16_OLD
        sta     dry_new
        lda     D16_OLD+1
        sta     dry_new+1
        ldx     #<(dry_new-D16_PATCH)
sum_old:
        jsr     read_counted
        bcs     summed
        jsr     add_to_sums
        bcs     sum_old         ; always
summed: jsr     check
        bne     wrong_old
        jsr     read_word       ; new's load address
        lda     D16_PATCH
        sta     dry_patch
        lda     D16_PATCH+1
        sta     dry_patch+1
        ldx     #<(dry_patch-D16_PATCH)
        stx     pass

next:   ldx     pass
        jsr     read
        sta     opcode
        cmp     #$40
        bcs     six_bits
        and     #$1f
six_bits:
        ldy     #0
        sty     count+1
        and     #$3f
        sta     count
        bne     counted
        jsr     read_count      ; after END, this is new's checksum
counted:
        ldy     opcode
        beq     close_run
        bpl     uses_old

close_run:
        txa
        beq     closed
        lda     run_length
        ora     run_length+1
        beq     closed          ; an empty run holds no address, so it needs no entry
        ldy     table_top
        cpy     #2*D16_CAPACITY
        bcs     no_room
        ldx     #<-2            ; low bytes, then high bytes
record: lda     dry_old+2,x
        sta     old_ends,y
        lda     dry_new+2,x
        sta     new_ends,y
        lda     run_length+2,x
        sta     run_lengths,y
        lda     #0
        sta     run_length+2,x
        iny
        inx
        bne     record
        sty     table_top
closed: ldx     pass
        ldy     opcode
        bne     add_or_skip
        sty     pass
        txa
        bne     next            ; END of the dry pass
        jsr     compare
        beq     return
        lda     #3
return: rts

add_or_skip:
        cpy     #$c0
        bcc     append          ; ADD
uses_old:
        inx
        inx
        cpy     #$40            ; going by the sign sends SKP the way of RPL
        bpl     append          ; CPY
        cpy     #$20
        bpl     words
        jsr     advance         ; pass over old
        ldx     pass
        tya
        bmi     next            ; SKP

; Append count bytes from pointer X.
append: lda     pass
        bne     measure
copy:   jsr     read_counted
done:   bcs     next
        jsr     write
        bcs     copy            ; always

words:  lda     pass
        beq     relocate
        asl     count
        rol     count+1
measure:
        jsr     advance
        ldx     #<(dry_new-D16_PATCH)
        jsr     advance
        tya
        bmi     measured        ; ADD is no part of a run
        jsr     advance         ; run_length
measured:
        jmp     next

relocate:
        ldx     #D16_OLD-D16_PATCH
        jsr     read_counted
        bcs     done
        sta     address
        jsr     read
        sta     address+1
search: lda     old_ends-2,x    ; X starts at 2, and carry is clear: behind = the run's last address - address
        sbc     address
        sta     behind
        lda     old_ends-1,x
        sbc     address+1
        sta     behind+1
        lda     behind
        cmp     run_lengths-2,x
        lda     behind+1
        sbc     run_lengths-1,x
        bcc     found
        cpx     table_top
        inx
        inx
        bcc     search
        lda     #1
        rts
found:  lda     new_ends-2,x    ; as far behind its last address in new
        sbc     behind
        php
        jsr     write
        plp
        lda     new_ends-1,x
        sbc     behind+1
        jsr     write
        bcs     relocate        ; always

; Append A to new. Keeps X, and sets carry.
write:  ldy     #0
        sta     (D16_NEW),y
        inc     D16_NEW
        bne     add_to_sums
        inc     D16_NEW+1
; Adding one more, and taking it back unless that carried, keeps each sum within 0 to 254.
add_to_sums:
        sec
        adc     sums
        sbc     #0
        sta     sums
        adc     sums+1
        sbc     #0
        sta     sums+1
        rts

; Set Z if the patch's next word equals the sums, which are then 0. Leaves X on the patch, Y on dry_new.
check:  ldx     #0
        jsr     read_count
compare:
        lda     count
        eor     sums
        sta     sums
        lda     count+1
        eor     sums+1
        sta     sums+1
        ora     sums
        rts

; Read a word from pointer X to zero page at Y, and move Y past it.
read_count:
        ldy     #count
read_word:
        jsr     read_to_y
read_to_y:
        jsr     read
        sta     a:0,y
        iny
        rts

; Set carry if count is 0. Otherwise count down, and read.
read_counted:
        clc
        lda     count
        bne     count_down
        cmp     count+1
        bcs     read_done
        dec     count+1
count_down:
        dec     count
; A = the next byte from pointer X.
read:   lda     (D16_PATCH,x)
        inc     D16_PATCH,x
        bne     read_done
        inc     D16_PATCH+1,x
read_done:
        rts

; Add count to pointer X, and select the next one.
advance:
        clc
        lda     count
        jsr     add_to_x
        lda     count+1
add_to_x:
        adc     D16_PATCH,x
        sta     D16_PATCH,x
        inx
        rts
.endproc
