; A driver for a banked SST39SF or AMD flash chip, 8 bits wide, which holds the patch too.
;
; The code may lie in the chip, but not in the window. It masks interrupts while the chip is busy.

; 1 for AMD's commands, 0 for the SST39SF's.
FLASH_AMD       equ     0
; Where a bank shows, and log2 of its size, from 15.
FLASH_WINDOW    equ     $200000
FLASH_WINDOW_BITS equ   15
; A byte written here selects a bank.
FLASH_REGISTER  equ     $a13001
; 1 if you supply Flash_Select, which shows the bank d0.w and keeps every register.
FLASH_OWN_SELECT equ    0
; 1 if you supply RDF_PatchByte, for a patch that lies elsewhere.
FLASH_OWN_PATCH equ     0

FLASH_FIRST     equ     FLASH_WINDOW+$5555-FLASH_AMD*$5000 ; the chip's addresses for commands
FLASH_SECOND    equ     FLASH_WINDOW+$2aaa-FLASH_AMD*$2800

        if      FLASH_OWN_PATCH
        else
RDF_PatchByte:
        add.l   RDF_PATCH(a3),d0
        bsr.s   flash_map
        moveq   #0,d0
        move.b  (a1),d0
        rts
        endc

RDF_Read:
        bsr.s   flash_map
        subq.w  #1,d1
flash_copy:
        move.b  (a1)+,(a0)+
        dbra    d1,flash_copy
flash_succeeded:
        moveq   #0,d0
        rts

RDF_Erase:
        bsr.s   flash_prepare
        move.w  #$8030,d0
        bsr.s   flash_operate
        bne.s   flash_failed
        cmpi.b  #$ff,(a1)
        beq.s   flash_succeeded
flash_failed:
        moveq   #-1,d0
        rts

RDF_Program:
        bsr.s   flash_prepare
flash_program_byte:
        move.w  #$a000,d0
        move.b  (a0),d0
        cmpi.b  #$ff,d0
        beq.s   flash_verify
        bsr.s   flash_operate
        bne.s   flash_failed
flash_verify:
        cmpm.b  (a0)+,(a1)+
        bne.s   flash_failed
        subq.w  #1,d1
        bne.s   flash_program_byte
        bra.s   flash_succeeded

; Copies the waiting routine to RAM, and maps.
flash_prepare:
        movem.l d1/a0,-(sp)
        lea     flash_wait(pc),a0
        lea     RDF_DRIVER_WORK(a3),a1
        moveq   #(flash_wait_end-flash_wait)/2-1,d1
flash_install:
        move.w  (a0)+,(a1)+
        dbra    d1,flash_install
        movem.l (sp)+,d1/a0
; Shows the address d0 at a1.
flash_map:
        move.l  d1,-(sp)
        moveq   #FLASH_WINDOW_BITS,d1
        movea.l d0,a1
        lsr.l   d1,d0
        if      FLASH_OWN_SELECT
        jsr     Flash_Select
        else
        move.b  d0,FLASH_REGISTER
        endc
        lsl.l   d1,d0
        suba.l  d0,a1
        adda.l  #FLASH_WINDOW,a1
        move.l  (sp)+,d1
        rts

; Gives the command in d0's second byte, writes d0.b to a1 and waits. Returns Z unless the chip stays busy.
flash_operate:
        move.w  sr,-(sp)
        ori.w   #$700,sr
        bsr.s   flash_unlock
        ror.w   #8,d0
        move.b  d0,FLASH_FIRST
        cmpi.b  #$80,d0
        bne.s   flash_start
        bsr.s   flash_unlock
flash_start:
        lsr.w   #8,d0
        move.l  d1,-(sp)
        jsr     RDF_DRIVER_WORK(a3)
        move.l  (sp)+,d1
        move.w  (sp)+,sr
        tst.b   d0
        rts

flash_unlock:
        move.b  #$aa,FLASH_FIRST
        move.b  #$55,FLASH_SECOND
        rts

; Runs from RAM. While the chip is busy, bit 6 changes at each read. Gives up after 170 million cycles.
; Returns d0.b = 0 if the chip became ready.
flash_wait:
        move.b  d0,(a1)
        moveq   #0,d1
flash_poll:
        move.b  (a1),d0
        sub.b   (a1),d0
        beq.s   flash_ready
        move.w  d1,d0
        andi.w  #$1ff,d0
flash_idle:
        dbra    d0,flash_idle
        addq.w  #1,d1
        bne.s   flash_poll
        move.b  #$f0,(a1)                       ; back to reading
flash_ready:
        rts
flash_wait_end:
