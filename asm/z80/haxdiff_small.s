; haxdiff decoder, Z80, small. Runs from ROM.
;
; In:       HL patch, BC old, DE new
;           size of patch in the word at HAX_PATCH_SIZE, size of old at HAX_OLD_SIZE
; Out:      DE end of new, A status (0 done, 1 bad patch, 2 wrong old)
; Clobbers: AF, BC, HL, IX
; Stack:    16 bytes
; Memory:   15 bytes at HAX_WORK, starting with the two sizes, which are not changed
;
; Reads the patch twice: to check all of it, then to write. New may be old itself.
; DE is the next character, BC counts those left, and IX is the byte of old to compare.

        IF NOT DEFINED HAX_WORK
HAX_WORK equ $c000
        ENDIF

HAX_PATCH_SIZE  equ HAX_WORK
HAX_OLD_SIZE    equ HAX_WORK+2
hax_old         equ HAX_WORK+4
hax_new         equ HAX_WORK+6  ; next byte of new; while checking, 0 less the '+' bytes due
hax_hunk_end    equ HAX_WORK+8  ; offset in old
hax_removed     equ HAX_WORK+10 ; removed bytes not yet compared
hax_due         equ HAX_WORK+12 ; the same, but 0 until a '-' byte is read
hax_writing     equ HAX_WORK+14 ; 0 while checking, then 1
HAX_WORK_SIZE   equ 15

Patch_HaxDiff:
        ld      (hax_old),bc
        push    hl
        push    de
        xor     a
        ld      d,a
        ld      e,a
        call    hax_pass
        pop     de
        pop     hl
        ret     nz
        inc     a
hax_pass:
        ld      (hax_writing),a
        ld      (hax_new),de
        ex      de,hl
        ld      bc,(HAX_PATCH_SIZE)
        ld      hl,0
        ld      (hax_hunk_end),hl
        ld      (hax_removed),hl
        ld      (hax_due),hl
        jr      hax_line

; These two loops end when hax_byte finds the end of the line.
hax_plus:
        call    hax_byte
        ld      hl,(hax_writing-1)
        dec     h               ; tests the pass and keeps A
        ld      hl,(hax_new)
        jr      nz,hax_counted
        ld      (hl),a
hax_counted:
        inc     hl
        ld      (hax_new),hl
        jr      hax_plus

hax_minus:
        call    hax_byte
        ld      hl,(hax_removed)
        dec     hl
        ld      (hax_removed),hl
        ld      (hax_due),hl
        bit     7,h             ; one too many, or more than 64 KB of text could hold
        jr      nz,hax_bad
        cp      (ix+0)
        inc     ix
        jr      z,hax_minus
hax_wrong:
        ld      a,2             ; Z is clear, as for every refusal
        ret

hax_header:
        ld      hl,256*' '+'@'
        call    hax_field
        push    hl
        pop     ix              ; IX = offset
        ld      hl,256*'-'+','
        call    hax_field
        ld      (hax_removed),hl
        ld      hl,256*'+'+','
        call    hax_field
        push    bc
        push    de
        call    hax_keep
        pop     de
        pop     bc
        ret     nz
        call    hax_get
        jr      z,hax_line
        cp      ' '+1           ; a blank or the line's end must follow
        jr      nc,hax_bad
hax_ignore:
        or      a
        jr      z,hax_bad       ; UTF-16, or not text at all
        call    hax_get
        jr      nz,hax_ignore

hax_line:
        ld      a,b
        or      c
        jr      z,hax_end
        call    hax_get
        jr      z,hax_line
        cp      '@'
        jr      z,hax_header
        cp      '+'
        jr      z,hax_plus
        cp      '-'
        jr      nz,hax_ignore
        ld      hl,(hax_writing-1)
        dec     h               ; '-' lines count only while checking
        jr      nz,hax_minus
        jr      hax_ignore

; A = the line's next byte. Where there is none, this does not return.
hax_byte:
        call    hax_digit
        jr      nc,hax_blank
        add     a,a
        add     a,a
        add     a,a
        add     a,a
        ld      l,a
        call    hax_digit
        jr      nc,hax_abandon
        or      l
        ret
hax_blank:
        pop     hl              ; the return address
        call    hax_get
        jr      z,hax_line
        push    hl
        cp      ' '+1           ; only blanks may stand between bytes
        jr      c,hax_byte
hax_abandon:
        pop     hl
hax_bad:
        xor     a
        inc     a
        ret

; HL = the number that follows the characters L and H. Where there is none, this does not return.
hax_field:
        call    hax_get
        sub     l
        jr      nz,hax_abandon
        ld      l,h
        ld      h,a
        or      l
        jr      nz,hax_field
        call    hax_digit
        jr      nc,hax_abandon
hax_shift:
        add     hl,hl
        add     hl,hl
        add     hl,hl
        add     hl,hl
        or      l
        ld      l,a
        ld      a,h
        cp      $10             ; when full, leave any further digit to be refused
        call    c,hax_digit
        jr      c,hax_shift
        ret

; The end of the patch acts as an empty hunk at the end of old.
hax_end:
        ld      ix,(HAX_OLD_SIZE)
        ld      (hax_removed),bc ; no characters are left, so this is 0

; Close the last hunk and carry old over, up to the hunk at offset IX that adds HL bytes.
hax_keep:
        ld      a,(hax_writing)
        or      a
        jr      nz,hax_range
        ex      de,hl
        ld      hl,(hax_due)    ; the last hunk must be complete
        or      h
        or      l
        ld      hl,(hax_new)
        or      h
        or      l
        jr      nz,hax_bad
        sbc     hl,de
        ld      (hax_new),hl
hax_range:
        push    ix
        pop     de
        ld      hl,(hax_removed)
        add     hl,de
        jr      c,hax_bad       ; it would end past 64 KB
        ld      bc,(hax_hunk_end)
        ld      (hax_hunk_end),hl
        ex      de,hl
        sbc     hl,bc
        jr      c,hax_bad       ; hunks must ascend
        push    hl
        ld      hl,(HAX_OLD_SIZE)
        sbc     hl,de
        ld      h,b
        ld      l,c
        pop     bc              ; BC = bytes to carry over
        jp      c,hax_wrong     ; the hunk lies outside old
        ld      de,(hax_old)
        add     ix,de           ; IX = the hunk in old
        add     hl,de           ; HL = the end of the last
        or      a
        ret     z               ; only checking
        ld      de,(hax_new)
        sbc     hl,de
        add     hl,de
        jr      z,hax_kept      ; the bytes are in place already
        ld      a,b
        or      c
        jr      z,hax_kept
        ldir
hax_kept:
        ex      de,hl
        add     hl,bc           ; whatever was not copied
        ld      (hax_new),hl
        ex      de,hl
        xor     a
        ret

; A = the next character. Z is set at the end of a line or of the patch.
hax_get:
        ld      a,b
        or      c
        ret     z
        ld      a,(de)
        inc     de
        dec     bc
        cp      13
        ret     nc
        cp      10
        ret

; If a hex digit is next, take it: A = its value, and carry is set.
hax_digit:
        ld      a,b
        or      c
        ret     z
        ld      a,(de)
        sub     '0'
        cp      10
        jr      c,hax_take
        and     $df             ; either case
        sub     'A'-'0'
        cp      6
        ret     nc
        sub     -10             ; adds 10 and sets carry
hax_take:
        inc     de
        dec     bc
        ret
