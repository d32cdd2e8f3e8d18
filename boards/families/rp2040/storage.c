/* Writing the flash, by the boot ROM's functions. No code in flash can run meanwhile. */
#include "rp2040.h"

#define PAGE_BYTES 256
#define NO_BLOCKS (1u << 31), 0 /* A size and a command for larger erases, which never apply. */

typedef void (*rom_step)(uint32_t, uintptr_t, uint32_t, uint32_t);

typedef struct {
    rom_step steps[5];
    uint32_t offset;
    uintptr_t second;
    uint32_t third, fourth;
} job;

/* The steps that take no arguments ignore them. */
__attribute__((noinline, section(".ram_code"))) static void run_from_ram(const volatile job *work)
{
    uint32_t divider = SSI_BAUDR;
    for (int i = 0; i < 5; i++) work->steps[i](work->offset, work->second, work->third, work->fourth);
    SSI_SSIENR = 0; /* The boot ROM leaves it slower than the boot stage did. */
    SSI_BAUDR = divider;
    SSI_SSIENR = 1;
}

static void change(const char *step, uintptr_t address, uintptr_t second, uint32_t third, uint32_t fourth)
{
    /* Connect the flash, leave XIP, do it, flush the cache, and enter XIP. */
    const char *const codes[] = {"IF", "EX", step, "FC", "CX"};
    job work = {.offset = address - FLASH_ORIGIN, .second = second, .third = third, .fourth = fourth};
    void (*volatile far)(const volatile job *) = run_from_ram;
    for (int i = 0; i < 5; i++) work.steps[i] = (rom_step)rom_function(codes[i]);
    disable_interrupts();
    far(&work);
    enable_interrupts();
}

void chip_erase(uintptr_t sector)
{
    change("RE", sector, SECTOR_BYTES, NO_BLOCKS);
}

/* Ones leave the rest of the page as it is. */
void chip_program(uintptr_t address, uint32_t word)
{
    uint32_t page[PAGE_BYTES / 4];
    for (uint32_t i = 0; i < PAGE_BYTES / 4; i++) page[i] = i == address % PAGE_BYTES / 4 ? word : UINT32_MAX;
    change("RP", address - address % PAGE_BYTES, (uintptr_t)page, PAGE_BYTES, 0);
}
