; rdelta decoder, 6502, flash. Runs from ROM.
;
; In:       RDF_SECTOR_BITS ($a0) log2 of the chip's sector size, 8 to 16; decimal mode off
;           RDF_SPARE ($a1) address of two spare sectors; the image lies from address 0, below them
;           RDF_PATCH ($a4) address of the patch, RDF_PATCH_SIZE ($a7) its exact size; three bytes each
; Out:      A status
; Clobbers: A, X, Y
; Stack:    20 bytes
; Memory:   93 bytes of zero page at RDF_ZP, with the inputs; 1,536 bytes at RDF_WORK
;
; Status: 0 done, 1 bad patch, 2 wrong old, 3 wrong new, 4 no room or other sectors, 5 already done, 6 hardware.
; The patch, the room and old are checked before anything is erased. After a power cut, call it again.
; It takes plain and narrow sector patches.
;
; To bring your own memory, set RDF_OWN_DRIVER to 1 and supply these. Each returns the carry set if it fails,
; and may change A, X and Y. No block crosses a multiple of 128 bytes.
;   RDF_Read       copies Y bytes from RDF_ADDRESS to (RDF_DATA)
;   RDF_Program    copies Y bytes from (RDF_DATA) to RDF_ADDRESS, and fails unless they read back
;   RDF_Erase      sets the sector at RDF_ADDRESS to $ff
;   RDF_PatchByte  returns in A the patch's byte at the offset RDF_POSITION
;
;   a model      LDDD DDDD   L the likely bit, D the doubt in it
;   a context    00HH HHKK   H its last flags below a leading 1, K its kind; also the number of its flag's model
;   sequence     ...S NNNR   S the spare sector that is the journal, NNNR the slot; R: the other holds `sector`

.ifndef RDF_ZP
RDF_ZP = $a0
.endif
; The start of a page.
.ifndef RDF_WORK
RDF_WORK = $0200
.endif
.ifndef RDF_OWN_DRIVER
RDF_OWN_DRIVER = 0
.endif

RDF_SECTOR_BITS = RDF_ZP
RDF_SPARE       = RDF_ZP+1
RDF_PATCH       = RDF_ZP+4
RDF_PATCH_SIZE  = RDF_ZP+7
RDF_ADDRESS     = RDF_ZP+10
RDF_DATA        = RDF_ZP+13
RDF_POSITION    = RDF_ZP+15
RDF_DRIVER_ZP   = RDF_ZP+86     ; seven bytes that are the driver's
RDF_ZP_SIZE     = 93
RDF_DRIVER_WORK = RDF_WORK+1484 ; and 52 more
RDF_WORK_SIZE   = 1536

.proc Patch_RDelta_Flash
.assert <RDF_WORK = 0, error, "RDF_WORK must be the start of a page"

MAX_RANGES  = 80
CHUNK       = 128
SLACK       = 4                 ; by which a field may pass the end of a chunk
ENTRY       = 9                 ; a journal entry is RDF_POSITION, sector and sequence, and then their CRC
OLD_SIZE_AT = 2                 ; in the header
NEW_SIZE_AT = 9
RECORDS_AT  = 16
PRESETS_AT  = 19

sector      = RDF_ZP+18         ; these have three bytes each
sequence    = RDF_ZP+21
base        = RDF_ZP+24         ; the address at which the buffer's chunk belongs
scratch     = RDF_ZP+27         ; and the one in the spare sector where it goes first
end         = RDF_ZP+30         ; of a copy, or of what a CRC covers
sector_end  = RDF_ZP+33
number      = RDF_ZP+36
bookmark    = RDF_ZP+39         ; in the patch
back        = RDF_ZP+42         ; from a byte to its source, for a copy from new
shift       = RDF_ZP+45         ; likewise, from old. From here to slow, all start at 0 in each sector
at          = RDF_ZP+48         ; the next byte of the buffer
context     = RDF_ZP+49
value       = RDF_ZP+50         ; the arithmetic decoder: value lies in 0 to top
top         = RDF_ZP+51
bits        = RDF_ZP+52         ; unread bits, above a 1 that marks their end
slow        = RDF_ZP+53         ; bit 7: adapt at the literals' rate
start       = RDF_ZP+54         ; of a range. These three are cleared together for each map
move        = RDF_ZP+56
ranges      = RDF_ZP+58
crc         = RDF_ZP+59         ; four bytes, the highest first
patch_crc   = RDF_ZP+63
sector_crc  = RDF_ZP+67
model       = RDF_ZP+69         ; points to a family of models, of which Y picks one
doubt       = RDF_ZP+71
count       = RDF_ZP+72
limit       = RDF_ZP+73         ; in the buffer, of what a copy has fetched
stop        = RDF_ZP+74         ; and of where a field may start
source      = RDF_ZP+75         ; back or shift
raw         = RDF_ZP+76         ; bit 7: literals are raw
range       = RDF_ZP+77
high        = RDF_ZP+78         ; where a candidate's high byte is
last_page   = RDF_ZP+79         ; of a sector
difference  = RDF_ZP+80
kept_x      = RDF_ZP+82
kept_y      = RDF_ZP+83
stack       = RDF_ZP+84
filled      = RDF_ZP+85
slot        = filled

literals    = RDF_WORK
contexts    = RDF_WORK+$100
page_ranges = RDF_WORK+$200     ; the last range that starts in or below each page, or 0 where none moves
models      = RDF_WORK+$300     ; all but the literals', at these offsets:
OPS         = 64                ; after no copy, a copy from old, and a copy from new
AFTER_OLD   = OPS+8
AFTER_NEW   = OPS+16
RUN         = 88
OLD_LENGTH  = RUN+32
NEW_LENGTH  = RUN+64
JUMP        = RUN+96
DISTANCE    = RUN+128
SMALL       = RUN+160           ; its second tree lies past the page
starts_low  = models+$107       ; the ranges, from 1
starts_high = starts_low+MAX_RANGES
moves_low   = starts_high+MAX_RANGES
moves_high  = moves_low+MAX_RANGES
buffer      = moves_high+MAX_RANGES+1
crc_low     = literals          ; the CRC's tables live only between sectors
crc_high    = contexts

        ldx     #RDF_POSITION
        ldy     #RDF_DRIVER_ZP-RDF_POSITION
        jsr     clear
        tsx
        stx     stack
        jsr     make_crc_tables
check_patch:
        jsr     get_byte
        sta     buffer
        ldx     #3
:       ldy     patch_crc,x     ; keep the last four
        sta     patch_crc,x
        tya
        dex
        bpl     :-
        lda     #1
        jsr     crc_buffer
        jsr     patch_left
        bcc     check_patch
        jsr     test_crc
        bne     bad_patch
        jsr     seek_patch
        jsr     get_byte
        lsr     a
        cmp     #$b0>>1         ; version 2, and not for the 68000
        bne     bad_patch
        jsr     get_byte
        cmp     RDF_SECTOR_BITS
        bne     no_room
        tax
        lda     #0
:       sta     last_page
        sec
        rol     a
        dex
        cpx     #8
        bcs     :-
        lda     last_page
        and     RDF_SPARE+1
        ora     RDF_SPARE
        bne     no_room

        jsr     check_new
        beq     already_done
        jsr     check_old
        beq     start_afresh
        jsr     find_journal
        lda     sequence
        ora     sequence+1
        ora     sequence+2
        beq     wrong_old
        lda     sequence
        lsr     a
        bcs     install
        bcc     next_sector     ; always

no_room:
        lda     #4
        bne     leave           ; always
already_done:
        lda     #5
        rts
wrong_old:
        lda     #2
        rts
bad_patch:
        lda     #1
leave:
        ldx     stack
        txs
        rts

start_afresh:
        lda     #RECORDS_AT
        jsr     read_fixed
        ldx     #RDF_POSITION
        jsr     copy_number
        lda     #31             ; the next is the first slot of the first spare sector
        sta     sequence
        jmp     record_progress

; The spare sector is full. Check it, and say so in the journal; then old's sector may go.
built:
        ldx     stack
        txs
        jsr     make_crc_tables
        ldx     #end
        ldy     #scratch
        jsr     copy
        jsr     begin_sector
        jsr     crc_to_end
        ldx     #1
:       lda     crc,x
        eor     crc+2,x
        cmp     sector_crc,x
        bne     wrong_new
        dex
        bpl     :-
        jsr     write_entry
install:
        jsr     begin_sector
        jsr     address_base
        jsr     erase
install_chunk:
        jsr     address_scratch
        ldy     #CHUNK
        jsr     read_buffer
        jsr     address_base
        jsr     program_chunk
        bcc     install_chunk
record_progress:
        jsr     write_entry
next_sector:
        lda     sequence
        and     #15
        cmp     #14
        bne     read_record
        inc     sequence        ; the journal is full, so it moves to the other spare sector
        bne     record_progress ; always

read_record:
        jsr     read_varint
        bne     :+
        jsr     check_new
        bne     wrong_new
        lda     #0
        rts
wrong_new:
        lda     #3
        rts
refuse:
        jmp     bad_patch
:       jsr     halve_number
        ror     raw
        jsr     negate_number
        jsr     complement_number ; less 1, as sectors count from 1 there
        ldx     RDF_SECTOR_BITS
:       jsr     double_number
        bcs     refuse
        dex
        bne     :-
        ldx     #number
        ldy     #RDF_SPARE
        jsr     gap
        bcs     refuse
        ldx     #sector
        jsr     copy_number
        jsr     get_byte
        sta     sector_crc
        jsr     get_byte
        sta     sector_crc+1
        jsr     begin_sector
        jsr     erase

        ldx     #shift
        ldy     #slow+1-shift
        jsr     clear
        lda     #$ff
        sta     back
        sta     back+1
        sta     back+2
        lsr     a               ; even odds
:       sta     models,y
        sta     models+8,y
        sta     literals,y
        iny
        bne     :-
        jsr     mark_patch
        lda     #PRESETS_AT
        jsr     seek_patch
        lda     #>models
        jsr     read_presets
        lda     #>literals
        jsr     read_presets
        jsr     return_to_mark

read_map:
        ldx     #start
        ldy     #ranges+1-start
        jsr     clear
        jsr     read_varint
        beq     after_no_copy
        jsr     mark_patch
        ldx     #RDF_POSITION
        jsr     copy_number
        jsr     load_map
        jsr     return_to_mark
        jmp     after_no_copy

modelled_literal:               ; Y is 0
        sty     model
        lda     #>literals
        sta     model+1
        dec     slow
        iny
literal_bit:
        jsr     decide
        tya
        rol     a
        tay
        bcc     literal_bit     ; until the tree's leading 1 is shifted out
        inc     slow
        jmp     one_byte
literal:
        bit     raw
        bpl     modelled_literal
        jsr     get_byte
one_byte:
        ldy     at
        sta     buffer,y
        sta     context
        inc     at
        jsr     flush
after_no_copy:
        lda     #OPS
next_op:                        ; A is the set of models for the op
        jsr     choose_models
        ldy     #0
ask_op:
        jsr     decide
        bcs     dispatch
        iny
        cpy     #6
        bne     ask_op
        beq     read_map        ; always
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
        lda     #shift
        sta     source
        ldy     at
        iny
        sty     limit
        jsr     fetch
        ldy     at
        lda     buffer,y
        clc
        adc     number
        jmp     one_byte

recall:
        lda     #DISTANCE
        jsr     read_signed
        jsr     complement_number
        ldx     #back
        jsr     copy_number
repeat:
        lda     #NEW_LENGTH
        ldx     #back
        jsr     run_copy
        lda     #AFTER_NEW
        bne     next_op         ; always
seek:
        lda     #JUMP
        jsr     read_signed
        ldx     #shift
        jsr     add_number
        lda     #OLD_LENGTH
resume:
        ldx     #shift
        jsr     run_copy
        lda     #AFTER_OLD
        bne     next_op         ; always

; Reads a length with the models at A, and copies by the offset at X, a chunk at a time.
run_copy:
        stx     source
        jsr     read_number
        ldx     #end
        ldy     #sector_end
        cmp     #0
        beq     :+
        ldx     #number
        ldy     #base
        jsr     add
        lda     at
        jsr     add_byte
        ldx     #end
        ldy     #number
:       jsr     copy
copy_piece:
        ldx     #end
        ldy     #base
        jsr     gap
        cmp     #CHUNK+SLACK
        bcc     :+
        lda     #CHUNK+SLACK
:       sta     limit
        cmp     at
        bne     :+
        rts
:       jsr     fetch
        lda     source
        cmp     #shift
        bne     taken_as_it_is
        lda     ranges
        bne     relocate
taken_as_it_is:
        ldy     limit
        ldx     buffer-1,y
piece_done:
        sty     at
        stx     context
        jsr     flush
        jmp     copy_piece

relocate:                       ; X is the context, and Y the place in the buffer
        lda     limit
        bpl     :+
        lda     #CHUNK
:       sta     stop
        ldx     context
        ldy     at
        bpl     try_field       ; always
no_field:
        ldy     at
unmoved:
        ldx     buffer,y
next_place:
        iny
        cpy     stop
        bcs     piece_done
try_field:
        stx     context
        sty     at
        lda     contexts,x
        and     #3
        sec
        adc     at
        cmp     limit
        bcs     unmoved
        sta     high
        tax
        lda     buffer,x
        tax
        lda     page_ranges,x
        beq     unmoved
        stx     count
        tax
find_range:                     ; down from the page's last range
        lda     buffer,y
        cmp     starts_low,x
        lda     count
        sbc     starts_high,x
        bcs     found_range
        dex
        bne     find_range
        beq     unmoved         ; always
found_range:
        lda     moves_low,x
        ora     moves_high,x
        beq     unmoved
        stx     range
        lda     #0
        sta     model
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
        beq     no_field
        ldx     range
        ldy     at
        clc
        lda     buffer,y
        adc     moves_low,x
        sta     buffer,y
        ldy     high
        lda     buffer,y
        adc     moves_high,x
        sta     buffer,y
        ldx     #$ff            ; the context after a field
        jmp     next_place

; Fills the buffer from at to limit, by the offset at source.
fetch:
        lda     at
fetch_block:
        sta     filled
        jsr     address_base
        ldy     source
        jsr     add
        lda     filled
        jsr     add_byte
        cpy     #back
        bne     read_block
        bit     back+2
        bpl     read_block      ; forwards, so from the device
        ldy     #base
        jsr     gap
        bcs     from_buffer
        ldy     #sector
        jsr     gap
        bcc     read_block
        lda     scratch+1       ; this sector's own bytes are still in the spare one
        eor     RDF_ADDRESS+1
        eor     base+1
        sta     RDF_ADDRESS+1
        lda     scratch+2
        sta     RDF_ADDRESS+2
read_block:
        lda     RDF_ADDRESS
        ora     #$80
        eor     #$ff
        sec
        adc     filled          ; where the source's chunk would end
        bcs     :+
        cmp     limit
        bcc     :++
:       lda     limit
:       pha
        sec
        sbc     filled
        tay
        lda     filled
        jsr     read_into
        pla
        cmp     limit
        bne     fetch_block
        rts
from_buffer:
        tax
        ldy     filled
:       lda     buffer,x
        sta     buffer,y
        inx
        iny
        cpy     limit
        bne     :-
flushed:
        rts

; Programs a full chunk into the spare sector. After the sector's last, it does not return.
flush:
        lda     at
        bpl     flushed
        and     #CHUNK-1
        sta     at
        jsr     address_scratch
        jsr     program_chunk
        bcc     :+
        jmp     built
:       ldx     at
        beq     flushed
:       lda     buffer+CHUNK-1,x
        sta     buffer-1,x
        dex
        bne     :-
        rts

; Reads a map's ranges and contexts.
load_map:
        ldy     #0
:       lda     #4              ; no flags yet, and kind 0
        sta     contexts,y
        lda     #0
        sta     page_ranges,y
        iny
        bne     :-
        jsr     get_byte
        sta     count
        cmp     #MAX_RANGES+1
        bcc     next_range
        jmp     bad_patch
read_range:
        inc     ranges
        ldy     ranges
        jsr     read_varint
        ldx     #start
        jsr     add_word
        sta     starts_high,y
        tax
        tya
        sta     page_ranges,x
        lda     start
        sta     starts_low,y
        jsr     read_varint
        jsr     halve_number
        bcc     :+
        jsr     complement_number
:       ldx     #move
        jsr     add_word
        sta     moves_high,y
        lda     move
        sta     moves_low,y
next_range:
        dec     count
        bpl     read_range
        ldx     #0              ; the range that runs on into this page, if it moves
        ldy     #0
cover_page:
        lda     page_ranges,y
        bne     :+
        txa
        sta     page_ranges,y
        jmp     next_page
:       tax
        lda     moves_low,x
        ora     moves_high,x
        bne     next_page
        tax
next_page:
        iny
        bne     cover_page
        lda     #>contexts

; Reads presets into the page A.
read_presets:
        sta     model+1
        lda     #0
        sta     model
next_group:
        jsr     get_byte
        tax
        beq     presets_read
        jsr     get_byte
        sta     doubt
:       jsr     get_byte
        tay
        lda     doubt
        sta     (model),y
        dex
        bne     :-
        beq     next_group      ; always

choose_models:
        sta     model
        lda     #>models
        sta     model+1
presets_read:
        rts

; ---- The journal

; Loads the entry for this patch that has the highest sequence. With none, sequence stays 0.
find_journal:
        lda     #31
        sta     slot
try_slot:
        lda     slot
        jsr     address_slot
        ldy     #ENTRY+4
        jsr     read_buffer
        lda     #ENTRY+4
        jsr     crc_entry
        jsr     test_crc
        bne     next_slot
        lda     sequence
        cmp     buffer+sequence-RDF_POSITION
        lda     sequence+1
        sbc     buffer+sequence+1-RDF_POSITION
        lda     sequence+2
        sbc     buffer+sequence+2-RDF_POSITION
        bcs     next_slot
        ldx     #ENTRY-1
:       lda     buffer,x
        sta     RDF_POSITION,x
        dex
        bpl     :-
next_slot:
        dec     slot
        bpl     try_slot
        rts

; Adds an entry. One that a cut has left half written is written again, with the same bytes.
write_entry:
        ldx     #sequence
        lda     #1
        jsr     add_byte
        lda     sequence
        jsr     address_slot
        lda     RDF_ADDRESS
        bne     :+
        jsr     erase
:       ldx     #ENTRY-1
:       lda     RDF_POSITION,x
        sta     buffer,x
        dex
        bpl     :-
        lda     #ENTRY
        jsr     crc_entry
        ldx     #3
:       lda     crc,x
        sta     buffer+ENTRY,x
        dex
        bpl     :-
        ldy     #ENTRY+4
program_buffer:
        lda     #0
        jsr     point_at_buffer
        jsr     RDF_Program
        jmp     unless_broken

; Addresses slot A of the spare sectors' 32.
address_slot:
        asl     a
        asl     a
        asl     a
        asl     a
        sta     RDF_ADDRESS
        lda     #0
        bcc     :+
        lda     last_page
:       adc     RDF_SPARE+1
        sta     RDF_ADDRESS+1
        lda     RDF_SPARE+2
        adc     #0
        sta     RDF_ADDRESS+2
        rts

; ---- The device

erase:
        jsr     RDF_Erase
        jmp     unless_broken
read_buffer:
        lda     #0
; Reads Y bytes to the buffer's byte A.
read_into:
        jsr     point_at_buffer
        jsr     RDF_Read
unless_broken:
        bcs     broken
        rts
broken:
        lda     #6
        jmp     leave

point_at_buffer:
        clc
        adc     #<buffer
        sta     RDF_DATA
        lda     #>buffer
        sta     RDF_DATA+1
        rts

; Programs the buffer's chunk and moves on. Returns the carry set at the sector's end.
program_chunk:
        ldy     #CHUNK
        jsr     program_buffer
        ldx     #scratch
        lda     #CHUNK
        jsr     add_byte
        ldx     #base
        lda     #CHUNK
        jsr     add_byte
        ldy     #sector_end
        jmp     gap

; Sets base, sector_end and scratch for the sector's first chunk, and addresses scratch.
begin_sector:
        ldx     #base
        ldy     #sector
        jsr     copy
        sec
        lda     sector+1
        adc     last_page
        sta     sector_end+1
        lda     #0
        sta     sector_end
        adc     sector+2
        sta     sector_end+2
        lda     sequence
        and     #16
        eor     #16
        jsr     address_slot
        ldx     #scratch
        ldy     #RDF_ADDRESS
        bne     copy            ; always

; ---- Numbers of three bytes, in zero page at X and Y. All keep X, and those with a Y keep that too.

mark_patch:
        ldx     #bookmark
        ldy     #RDF_POSITION
        bne     copy            ; always
return_to_mark:
        ldx     #RDF_POSITION
        ldy     #bookmark
        bne     copy            ; always
copy_number:
        ldy     #number
        bne     copy            ; always
address_scratch:
        ldy     #scratch
        bne     address_y       ; always
address_base:
        ldy     #base
address_y:
        ldx     #RDF_ADDRESS
copy:
        lda     0,y
        sta     0,x
        lda     1,y
        sta     1,x
        lda     2,y
        sta     2,x
        rts

seek_patch:
        ldx     #RDF_POSITION
; Sets X to the byte A.
set:
        sta     0,x
        lda     #0
        sta     1,x
        sta     2,x
        rts

; Clears Y bytes from X, which it does not keep. Returns A = Y = 0.
clear:
        lda     #0
:       sta     0,x
        inx
        dey
        bne     :-
        rts

add_number:
        ldy     #number
add:
        clc
        lda     0,x
        adc     0,y
        sta     0,x
        lda     1,x
        adc     1,y
        sta     1,x
        lda     2,x
        adc     2,y
        sta     2,x
        rts

; Adds number's low word, and returns the high byte of the sum. Keeps Y.
add_word:
        clc
        lda     0,x
        adc     number
        sta     0,x
        lda     1,x
        adc     number+1
        sta     1,x
        rts

add_byte:
        clc
        adc     0,x
        sta     0,x
        bcc     added
        inc     1,x
        bne     added
        inc     2,x
added:
        rts

patch_left:
        ldx     #RDF_POSITION
        ldy     #RDF_PATCH_SIZE
; Returns X less Y in A, or 255 if that is more; and the carry set unless X is the less.
gap:
        sec
        lda     0,x
        sbc     0,y
        sta     difference
        lda     1,x
        sbc     1,y
        sta     difference+1
        lda     2,x
        sbc     2,y
        ora     difference+1
        beq     :+
        lda     #$ff
        rts
:       lda     difference
        rts

double_number:
        clc
shift_in:
        rol     number
        rol     number+1
        rol     number+2
        rts
halve_number:
        lsr     number+2
        ror     number+1
        ror     number
        rts
complement_number:
        ldx     #2
:       lda     number,x
        eor     #$ff
        sta     number,x
        dex
        bpl     :-
        rts

; ---- Checks

; These two return Z if the device holds that image.
check_new:
        lda     #NEW_SIZE_AT
        jsr     read_size
        jmp     crc_image
check_old:
        lda     #OLD_SIZE_AT
        jsr     read_size
        ldx     #end
        jsr     gap
        beq     compare_crc     ; it has new's size, and so the CRC that was just found
crc_image:
        ldx     #end
        jsr     copy_number
        lda     #0
        ldx     #RDF_ADDRESS
        jsr     set
        jsr     crc_to_end
compare_crc:
        ldx     #0
:       jsr     get_byte
        cmp     crc,x
        bne     compared
        inx
        cpx     #4
        bne     :-
compared:
        rts

; Reads an image's size from the header's byte A, and refuses one that reaches the spare sectors.
read_size:
        jsr     read_fixed
        ldx     #RDF_SPARE
        ldy     #number
        jsr     gap
        bcs     compared
        jmp     no_room

; Finds the CRC of the device from RDF_ADDRESS to end.
crc_to_end:
        ldx     #crc
        ldy     #4
        jsr     clear
crc_chunk:
        ldx     #end
        ldy     #RDF_ADDRESS
        jsr     gap
        beq     compared
        bpl     :+
        lda     #CHUNK
:       pha
        tay
        jsr     read_buffer
        pla
        jsr     crc_buffer
        ldx     #RDF_ADDRESS
        tya
        jsr     add_byte
        jmp     crc_chunk

; As crc_buffer, but from the patch's CRC, so that no other patch's entry passes.
crc_entry:
        ldx     #3
:       ldy     patch_crc,x
        sty     crc,x
        dex
        bpl     :-
; Takes the buffer's first A bytes into the CRC. Returns their count in Y.
crc_buffer:
        sta     count
        ldy     #0
crc_odd_byte:
        tya
        eor     count
        and     #3
        beq     crc_test_end
        lda     buffer,y
        eor     crc
        tax
        lda     crc+1
        sta     crc
        lda     crc+2
        sta     crc+1
        lda     crc+3
        eor     crc_high,x
        sta     crc+2
        lda     crc_low,x
        sta     crc+3
        iny
        bne     crc_odd_byte    ; always
crc_four_bytes:                 ; after four, the CRC's bytes are back in their places without being moved
.repeat 4, turn
        lda     buffer,y
        eor     crc+turn
        tax
        lda     crc+((turn+3)&3)
        eor     crc_high,x
        sta     crc+((turn+3)&3)
        lda     crc_low,x
        sta     crc+turn
        iny
.endrepeat
crc_test_end:
        cpy     count
        bne     crc_four_bytes
        rts

test_crc:
        lda     crc
        ora     crc+1
        ora     crc+2
        ora     crc+3
        rts

; Entry 2n is twice entry n, and the next has the polynomial added.
make_crc_tables:
        ldx     #0
        ldy     #0
        stx     crc_low
        stx     crc_high
:       lda     crc_low,x
        asl     a
        sta     crc_low,y
        eor     #$af
        sta     crc_low+1,y
        lda     crc_high,x
        rol     a
        sta     crc_high,y
        sta     crc_high+1,y
        inx
        iny
        iny
        bne     :-
        rts

; ---- The patch

; Reads number from the three bytes at the header's byte A.
read_fixed:
        jsr     seek_patch
        ldx     #2
:       jsr     get_byte
        sta     number,x
        dex
        bpl     :-
        rts

; Reads number, seven bits to a byte. Returns Z if it is 0. Keeps Y.
read_varint:
        jsr     clear_number
varint_byte:
        jsr     get_byte
        asl     a
        php
        ldx     #7
:       asl     a
        jsr     shift_in
        dex
        bne     :-
        plp
        bcs     varint_byte
        bcc     test_number     ; always

; Reads number with the models at A. Returns A = 0 and Z if it is 0.
read_number:
        jsr     choose_models
        jsr     clear_number
        tax
read_group:                     ; X sums the groups, to the number's length in bits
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
        cpx     #25
        bcs     too_long
        cpy     #15             ; a group of 7 calls for another
        bne     read_mantissa
        lda     model
        adc     #7
        sta     model
        bcc     read_group
        inc     model+1
        bcs     read_group      ; always
read_mantissa:
        txa
        beq     test_number
        inc     number
        bne     next_bit        ; always
mantissa_bit:
        jsr     read_bit
        jsr     shift_in
next_bit:
        dex
        bne     mantissa_bit
test_number:
        lda     number
        ora     number+1
        ora     number+2
        rts
too_long:
        jmp     bad_patch

clear_number:
        lda     #0
        ldx     #number
        jmp     set

read_signed:
        jsr     read_number
        beq     signed
        jsr     read_bit
        bcc     signed
negate_number:
        jsr     complement_number
        ldx     #number
        lda     #1
        jmp     add_byte

; Reads a bit into the carry.
read_bit:
        asl     bits
        bne     signed
refill:
        jsr     get_byte
        sec
        rol     a
        sta     bits
signed:
        rts

; Returns the patch's next byte. Keeps X and Y.
get_byte:
        stx     kept_x
        sty     kept_y
        jsr     patch_left
        bcs     too_long
        jsr     RDF_PatchByte
        jsr     unless_broken
        tay
        ldx     #RDF_POSITION
        lda     #1
        jsr     add_byte
        tya
        ldx     kept_x
        ldy     kept_y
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
.endproc

.if RDF_OWN_DRIVER = 0
.include "flash_driver.s"
.endif
