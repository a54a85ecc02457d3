; A driver for a banked SST39SF or AMD flash chip, which holds the patch too.
;
; The code may lie in the chip, but not in the window. It disables interrupts while the chip is busy.

; 1 for AMD's commands, 0 for the SST39SF's.
        IF      NOT DEFINED FLASH_AMD
FLASH_AMD       equ     0
        ENDIF
; Where a bank shows, and log2 of its size.
        IF      NOT DEFINED FLASH_WINDOW
FLASH_WINDOW    equ     $8000
        ENDIF
        IF      NOT DEFINED FLASH_WINDOW_BITS
FLASH_WINDOW_BITS equ   15
        ENDIF
; A write to this port selects a bank.
        IF      NOT DEFINED FLASH_PORT
FLASH_PORT      equ     $78
        ENDIF
; 1 if you supply Flash_Select, which shows the bank A and may change only AF.
        IF      NOT DEFINED FLASH_OWN_SELECT
FLASH_OWN_SELECT equ    0
        ENDIF
; 1 if you supply RDF_PatchByte, for a patch that lies elsewhere.
        IF      NOT DEFINED FLASH_OWN_PATCH
FLASH_OWN_PATCH equ     0
        ENDIF

flash_mask      equ     (1<<FLASH_WINDOW_BITS)-1
flash_first     equ     $5555-FLASH_AMD*$5000   ; the chip's addresses for commands
flash_second    equ     $2aaa-FLASH_AMD*$2800
flash_first_at  equ     FLASH_WINDOW+(flash_first & flash_mask)
flash_second_at equ     FLASH_WINDOW+(flash_second & flash_mask)
flash_switches  equ     flash_first>>FLASH_WINDOW_BITS ; not 0 where they lie in particular banks

flash_bank      equ     RDF_DRIVER_WORK
flash_in_ram    equ     RDF_DRIVER_WORK+1

        IF      FLASH_OWN_PATCH=0
RDF_PatchByte:
        ld      de,(RDF_PATCH)
        add     hl,de
        ld      e,a
        ld      a,(RDF_PATCH+2)
        adc     a,e
        call    flash_map
        ld      a,(hl)
        or      a
        ret
        ENDIF

RDF_Read:
        call    flash_map
        ldir
        or      a
        ret

RDF_Erase:
        call    flash_prepare
        ld      bc,$8030
        call    flash_operate
        ret     c
        ld      a,(hl)
        cp      $ff
        ret

RDF_Program:
        call    flash_prepare
        ld      b,c
flash_program_byte:
        push    bc
        ld      a,(de)
        ld      c,a
        ld      b,$a0
        cp      $ff
        call    c,flash_operate
        pop     bc
        ret     c
        ld      a,(de)
        xor     (hl)
        add     a,$ff
        ret     c
        inc     hl
        inc     de
        djnz    flash_program_byte
        ret

; Copies the waiting routine to RAM, and maps.
flash_prepare:
        push    bc
        push    de
        push    hl
        ld      hl,flash_wait
        ld      de,flash_in_ram
        ld      bc,flash_wait_end-flash_wait
        ldir
        pop     hl
        pop     de
        pop     bc
; Shows A:HL at HL. Keeps BC and DE.
flash_map:
        push    hl
        REPT    16-FLASH_WINDOW_BITS
        add     hl,hl
        rla
        ENDM
        pop     hl
        ld      (flash_bank),a
        ld      a,h
        and     flash_mask>>8
        add     a,FLASH_WINDOW>>8
        ld      h,a
flash_show_bank:
        ld      a,(flash_bank)
        IF      FLASH_OWN_SELECT
        jp      Flash_Select
        ELSE
Flash_Select:
        out     (FLASH_PORT),a
        ret
        ENDIF

; Gives the command B, writes C to HL and waits. Returns the carry set if the chip stays busy. Keeps DE and HL.
flash_operate:
        ld      a,i
        di
        push    af              ; P/V says whether they were enabled
        call    flash_unlock
        IF      flash_switches
        ld      a,flash_first>>FLASH_WINDOW_BITS
        call    Flash_Select
        ENDIF
        ld      a,b
        ld      (flash_first_at),a
        cp      $80
        call    z,flash_unlock
        IF      flash_switches
        call    flash_show_bank
        ENDIF
        call    flash_in_ram
        ld      c,a
        call    flash_show_bank ; on some boards, a write to the window also selects a bank
        pop     af
        jp      po,flash_result
        ei
flash_result:
        rl      c
        ret

flash_unlock:
        IF      flash_switches
        ld      a,flash_first>>FLASH_WINDOW_BITS
        call    Flash_Select
        ENDIF
        ld      a,$aa
        ld      (flash_first_at),a
        IF      flash_switches
        ld      a,flash_second>>FLASH_WINDOW_BITS
        call    Flash_Select
        ENDIF
        ld      a,$55
        ld      (flash_second_at),a
        ret

; Runs from RAM. While the chip is busy, bit 6 changes at each read. Gives up after 138 million cycles.
; Returns bit 7 of A set if it did.
flash_wait:
        ld      (hl),c
        ld      bc,0
flash_poll:
        ld      a,(hl)
        xor     (hl)
        and     $40
        ret     z
        inc     c
        ld      a,c
flash_idle:
        dec     a
        jr      nz,flash_idle
        or      c
        jr      nz,flash_poll
        djnz    flash_poll
        ld      a,$f0           ; back to reading
        ld      (hl),a
        ret
flash_wait_end:
