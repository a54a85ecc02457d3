; The first bank of a MegaFlashROM SCC cartridge. At each start it brings the game up to date, and then runs it.

GAME_BANK       equ     8               ; the chip's first sector, of 64 KB, is the updater's own
SPARE           equ     4               ; in sectors from the game's start, as the Makefile lays the chip out
PATCH           equ     6
STATUS          equ     $e001

RDF_WORK        equ     $c000
FLASH_AMD       equ     1
FLASH_WINDOW    equ     $6000
FLASH_WINDOW_BITS equ   13
FLASH_OWN_SELECT equ    1

        org     $4000
        db      "AB"
        dw      start
        ds      12

start:  ld      hl,inputs
        ld      de,RDF_SECTOR_BITS
        ld      bc,inputs_end-inputs
        ldir
        call    Patch_RDelta_Flash
        ld      (STATUS),a
        cp      3                       ; these two may leave the game half written; all others leave a whole one
        jr      z,stop
        cp      6
        jr      z,stop
        xor     a
        call    Flash_Select
        jp      FLASH_WINDOW
stop:   jr      stop

inputs: db      16                      ; sectors of 64 KB
        db      0,0,SPARE
        db      0,0,PATCH
        dw      PATCH_SIZE
        db      0
inputs_end:

Flash_Select:
        add     a,GAME_BANK
        ld      ($7000),a
        ret

        include "decoder.s"
