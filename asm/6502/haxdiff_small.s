; haxdiff decoder, 6502, small. Runs from ROM.
;
; In:       zHaxPatch patch, zHaxOld old, zHaxNew new,
;           zHaxPatchSize size of patch, zHaxOldSize size of old
; Out:      zHaxNew end of new, A status (0 done, 1 bad patch, 2 wrong old)
; Clobbers: A, X, Y
; Stack:    8 bytes
; Memory:   26 bytes of zero page: those five words, and 16 at zHaxWork
;
; Reads the patch twice: to check all of it, then to write. New may be old itself.
; Y indexes the next character from zHaxPatch, whose high byte is changed.

.ifndef zHaxPatch
zHaxPatch = $f0
.endif
.ifndef zHaxOld
zHaxOld = $f2
.endif
.ifndef zHaxNew
zHaxNew = $f4
.endif
.ifndef zHaxPatchSize
zHaxPatchSize = $f6
.endif
.ifndef zHaxOldSize
zHaxOldSize = $f8
.endif
.ifndef zHaxWork
zHaxWork = $e0
.endif

.proc Patch_HaxDiff
added    = zHaxWork             ; '+' bytes still due
removed  = zHaxWork+2           ; removed bytes not yet compared
offset   = zHaxWork+4           ; of the hunk; then the bytes to carry over
compared = zHaxWork+6           ; MINUS once the hunk has had a '-' byte, else 0
hunk_end = zHaxWork+7           ; offset in old
pages    = zHaxWork+9           ; of the patch, read so far
source   = zHaxWork+10          ; next byte of old
mode     = zHaxWork+12          ; of this line; in a header, counts the marks down
minus    = zHaxWork+13          ; the mode for '-' lines: MINUS while checking, then IGNORE
saved_x  = zHaxWork+14
saved_y  = zHaxWork+15
value    = offset               ; a data byte

PLUS     = 0                    ; these two index the counts
MINUS    = 2
IGNORE   = $ff
UNREAD   = $fe                  ; the line's first character will decide

        lda     #MINUS
        jsr     pass
        bne     return
        sec                     ; back to the patch's first page
        lda     zHaxPatch+1
        sbc     pages
        sta     zHaxPatch+1
        lda     #IGNORE
pass:   sta     minus
        ldx     #pages-zHaxWork
        jsr     clear
        tay

line:   lda     #UNREAD
enter:  sta     mode
next:   jsr     read
        bcs     other
        ldx     mode
        bmi     ignore          ; a line that starts with a digit is a comment
        asl     a
        asl     a
        asl     a
        asl     a
        sta     value
        lda     added,x
        bne     lower
        lda     added+1,x
        beq     bad             ; more bytes than the header counts
        dec     added+1,x
lower:  dec     added,x
        jsr     read
        bcs     bad             ; half a byte
        ora     value
        ldx     mode
        bne     compare
        bit     minus
        bpl     next            ; only checking
        sta     (zHaxNew,x)
step:   inc     zHaxNew,x
        bne     next
        inc     zHaxNew+1,x
        jmp     next
compare:
        stx     compared
        ldx     #<(source-zHaxNew) ; so that step serves both pointers
        cmp     (zHaxNew,x)
        beq     step
        lda     #2
return: rts

blank:  cpx     #' '+1          ; only blanks may stand between bytes
        bcc     next
bad:    lda     #1
        rts

other:  cmp     #1
        bcc     close           ; the end of the patch, with carry clear
text:   cpx     #10
        beq     line
        cpx     #13
        beq     line
        txa
        beq     bad             ; UTF-16, or not text at all
        lda     mode
        bpl     blank
        lsr     a
        bcs     next            ; an ignored line
        lda     #PLUS
        cpx     #'+'
        beq     enter
        lda     minus
        cpx     #'-'
        beq     enter
ignore: lda     #IGNORE
        cpx     #'@'
        bne     enter           ; else a header, with carry set

close:  ldx     compared        ; the last hunk must be complete
        lda     added
        ora     added+1
        ora     added,x
        ora     added+1,x
        bne     bad
        ldx     #6              ; both the number of marks and compared's place
        stx     mode
        jsr     clear
        bcc     finish

header: jsr     read
mark:   txa
        dec     mode
        ldx     mode
        cmp     marks,x
        bne     bad
        txa
        lsr     a
        bcs     header          ; marks come in pairs
        jsr     read
        bcs     bad             ; no digit
digit:  sec                     ; a 1 follows the digit's bits, to end the loop
        rol     a
        asl     a
        asl     a
        asl     a
        ldx     mode            ; 4, 2 or 0: offset, removed or added
shift:  asl     a
        beq     shifted
        rol     added,x
        rol     added+1,x
        bcc     shift
refuse: jmp     bad             ; more than 16 bits
shifted:
        jsr     read
        bcc     digit
        lda     mode
        bne     mark
        dec     mode            ; to IGNORE
        cpx     #' '+1          ; a blank or the line's end must follow
        bcs     bad
        stx     saved_x
        sty     saved_y
        jsr     keep
        bne     done
        ldy     saved_y
        ldx     saved_x
        jmp     text

; The end of the patch acts as an empty hunk at the end of old.
finish: ldx     #offset
        ldy     #zHaxOldSize
        jsr     add

; Carry old over, from the end of the last hunk up to offset. Carry must be clear.
keep:   lda     zHaxOld
        adc     hunk_end
        sta     source
        lda     zHaxOld+1
        adc     hunk_end+1
        sta     source+1
        sec
        lda     offset
        sbc     hunk_end
        sta     offset
        lda     offset+1
        sbc     hunk_end+1
        sta     offset+1
        bcc     refuse          ; hunks must ascend
        ldx     #hunk_end
        jsr     advance
        ldy     #removed
        jsr     add
        bcs     refuse          ; it would end past 64 KB
        lda     zHaxOldSize
        cmp     hunk_end
        lda     zHaxOldSize+1
        sbc     hunk_end+1
        lda     #2
        bcc     done            ; the hunk lies outside old
        ldx     #source
        bit     minus
        bpl     advance         ; only checking
        ldx     #zHaxNew
        ldy     #0
copy:   cpy     offset
        bne     move
        lda     offset+1
        beq     advance
move:   lda     (source),y
        sta     (zHaxNew),y
        iny
        bne     copy
        inc     source+1
        inc     zHaxNew+1
        dec     offset+1
        jmp     copy

; Add offset, or the word at Y, to the word at X.
advance:
        ldy     #offset
add:    clc
        lda     0,x
        adc     0,y
        sta     0,x
        lda     1,x
        adc     1,y
        sta     1,x
        lda     #0
done:   rts

; Zero A, and the work memory up to and including byte X.
clear:  lda     #0
zero:   sta     zHaxWork,x
        dex
        bpl     zero
        rts

; X = the next character. For a hex digit, carry is clear and A is its value.
; Otherwise A is not 0, except at the end of the patch, which reads as a CR.
read:   cpy     zHaxPatchSize
        beq     at_size
fetch:  lda     (zHaxPatch),y
        iny
        bne     classify
        inc     zHaxPatch+1
        inc     pages
classify:
        tax
        eor     #'0'
        cmp     #10
        bcc     got
        and     #$df            ; either case
        sbc     #'a'^'0'
        cmp     #6
        bcs     got
        adc     #10
got:    rts
at_size:
        lda     pages
        eor     zHaxPatchSize+1
        bne     fetch
        ldx     #13
        rts

marks:  .byte   "+,-, @"        ; the two characters before each field, backwards
.endproc
