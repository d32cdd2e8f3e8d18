/* The registers of every Cortex-M, and the macros that a family's registers.h is written with. */
#ifndef CORTEX_M_H
#define CORTEX_M_H

#include <stdint.h>

#define REG(base, offset) (*(volatile uint32_t *)((base) + (offset)))
#define BIT(position) ((uint32_t)1 << (position))
#define FIELD(value, position, width) (((uint32_t)(value) & (UINT32_MAX >> (32 - (width)))) << (position))

#define PPB 0xE0000000u
#define PPB_SYST_CSR REG(PPB, 0xE010)
#define PPB_SYST_CSR_ENABLE BIT(0)
#define PPB_SYST_CSR_TICKINT BIT(1)
#define PPB_SYST_CSR_CLKSOURCE BIT(2)
#define PPB_SYST_RVR REG(PPB, 0xE014)
#define PPB_SYST_CVR REG(PPB, 0xE018)
#define PPB_NVIC_ISERn(n) REG(PPB, 0xE100 + 4 * (n))
#define PPB_NVIC_IPRn(n) REG(PPB, 0xE400 + 4 * (n))
#define PPB_VTOR REG(PPB, 0xED08)
#define PPB_SHPR3 REG(PPB, 0xED20)
#define PPB_SHPR3_PRI_15(value) FIELD(value, 30, 2)

/* A UART buffers only one byte, so it preempts the ADC's handler, which may take long. */
enum { PRIORITY_UART, PRIORITY_SAMPLING, PRIORITY_LOW };

/* A family's table of handlers follows the first four vectors. SysTick is interrupt -1. */
typedef void (*handler)(void);
#define IRQ_HANDLERS __attribute__((used, section(".vectors.more"))) static const handler handlers[]
#define ON(interrupt) [(interrupt) + 12]
#define SYSTICK -1

/* The startup code calls this on a fault, and then waits for the watchdog. */
void board_fault(void);

static inline void enable_irq(int number, int priority)
{
    int position = number % 4 * 8;
    PPB_NVIC_IPRn(number / 4) = (PPB_NVIC_IPRn(number / 4) & ~FIELD(0xFF, position, 8)) | FIELD(priority << 6, position, 8);
    PPB_NVIC_ISERn(number / 32) = BIT(number % 32);
}

static inline void start_systick(uint32_t cycles)
{
    PPB_SHPR3 = PPB_SHPR3_PRI_15(PRIORITY_LOW);
    PPB_SYST_RVR = cycles - 1;
    PPB_SYST_CVR = 0;
    PPB_SYST_CSR = PPB_SYST_CSR_CLKSOURCE | PPB_SYST_CSR_TICKINT | PPB_SYST_CSR_ENABLE;
}

static inline void disable_interrupts(void)
{
    __asm__ volatile("cpsid i" ::: "memory");
}

static inline void enable_interrupts(void)
{
    __asm__ volatile("cpsie i" ::: "memory");
}

/* A pending interrupt ends the wait even while interrupts are disabled. */
static inline void wait_for_interrupt(void)
{
    __asm__ volatile("dsb\n\twfi" ::: "memory");
}

#endif
