/* Writing the flash. The CPU stalls meanwhile, since its code is there too. */
#include "nrf.h"

static void allow(uint32_t what)
{
    __asm__ volatile("dsb" ::: "memory");
    while (!(NVMC_READY & NVMC_READY_READY)) {}
    NVMC_CONFIG = what;
    __asm__ volatile("dsb" ::: "memory");
}

void chip_erase(uintptr_t sector)
{
    allow(NVMC_CONFIG_Een);
    NVMC_ERASEPAGE = sector;
    allow(NVMC_CONFIG_Ren);
}

void chip_program(uintptr_t address, uint32_t word)
{
    allow(NVMC_CONFIG_Wen);
    REG(address, 0) = word;
    allow(NVMC_CONFIG_Ren);
}
