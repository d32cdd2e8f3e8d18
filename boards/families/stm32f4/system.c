/* The watchdog, the clocks and the interrupt vectors. */
#include "stm32.h"

#define INTERNAL_HZ 16000000
#define PLL_HZ 84000000 /* The highest that every F4 allows as it comes out of reset, with APB1 at half. */
#define MAX_POLLS 200000 /* Polls of a flag: about 100 ms. */

enum { KEY_START = 0xCCCC, KEY_UNLOCK = 0x5555, KEY_RELOAD = 0xAAAA, DIVIDE_BY_64 = 4, WATCHDOG_HZ = 32000 / 64 };
enum { SOURCE_INTERNAL = 0, SOURCE_PLL = 2, HALVED = 4, PLLP_QUARTER = 1 };

uint32_t core_hz;

IRQ_HANDLERS = {
    ON(SYSTICK) = on_tick,
    ON(SERIAL_IRQ) = on_uart,
#if USES_ADC
    ON(DMA2_Stream0_IRQ) = on_scan,
#elif USES_DRDY_PIN
    ON(DRDY_IRQ) = on_drdy,
#else
    ON(TIM2_IRQ) = on_timer,
#endif
};

static bool wait_for_flags(volatile uint32_t *flags, uint32_t mask, uint32_t wanted)
{
    for (int poll = 0; poll < MAX_POLLS; poll++) {
        if ((*flags & mask) == wanted) return true;
    }
    return false;
}

/* Returns whether the crystal runs. Without it the internal oscillator does, which is off by up to 1%. */
static bool start_clocks(void)
{
    RCC_CR |= RCC_CR_HSION; /* The DFU boot loader may have left the PLL running. */
    RCC_CFGR = RCC_CFGR_SW(SOURCE_INTERNAL) | RCC_CFGR_PPRE1(HALVED);
    wait_for_flags(&RCC_CFGR, RCC_CFGR_SWS(3), RCC_CFGR_SWS(SOURCE_INTERNAL));
    RCC_CR &= ~(RCC_CR_PLLON | RCC_CR_HSEON);
    wait_for_flags(&RCC_CR, RCC_CR_PLLRDY | RCC_CR_HSERDY, 0);

    if (CRYSTAL_IS_DRIVEN) RCC_CR |= RCC_CR_HSEBYP;
    RCC_CR |= RCC_CR_HSEON;
    bool has_crystal = wait_for_flags(&RCC_CR, RCC_CR_HSERDY, RCC_CR_HSERDY);
    uint32_t source = has_crystal ? RCC_PLLCFGR_PLLSRC | RCC_PLLCFGR_PLLM(CRYSTAL_HZ / 1000000) : RCC_PLLCFGR_PLLM(16);
    uint32_t kept = RCC_PLLCFGR & 0xF0000000; /* Reserved, or the F446's PLLR. */
    RCC_PLLCFGR = kept | source | RCC_PLLCFGR_PLLN(336) | RCC_PLLCFGR_PLLP(PLLP_QUARTER) | RCC_PLLCFGR_PLLQ(7);
    RCC_CR |= RCC_CR_PLLON;

    core_hz = INTERNAL_HZ;
    FLASH_ACR = FLASH_ACR_LATENCY(2) | FLASH_ACR_ICEN | FLASH_ACR_DCEN; /* No prefetch: it disturbs the ADC. */
    if (wait_for_flags(&RCC_CR, RCC_CR_PLLRDY, RCC_CR_PLLRDY) && wait_for_flags(&FLASH_ACR, FLASH_ACR_LATENCY(7), FLASH_ACR_LATENCY(2))) {
        RCC_CFGR |= RCC_CFGR_SW(SOURCE_PLL);
        if (wait_for_flags(&RCC_CFGR, RCC_CFGR_SWS(3), RCC_CFGR_SWS(SOURCE_PLL))) core_hz = PLL_HZ;
    }
    return has_crystal;
}

/* Any reset also pulls the reset pin, and power-on also counts as a brown-out. */
static uint8_t reset_cause(void)
{
    uint32_t flags = RCC_CSR;
    RCC_CSR = flags | RCC_CSR_RMVF;
    if (flags & RCC_CSR_WDGRSTF) return RESET_WATCHDOG;
    if (flags & RCC_CSR_SFTRSTF) return RESET_SOFTWARE;
    if (flags & RCC_CSR_PORRSTF) return RESET_POWER_ON;
    if (flags & RCC_CSR_BORRSTF) return RESET_BROWN_OUT;
    return flags & RCC_CSR_PADRSTF ? RESET_PIN : RESET_UNKNOWN;
}

void set_watchdog(uint32_t seconds)
{
    IWDG_KR = KEY_UNLOCK;
    IWDG_PR = DIVIDE_BY_64;
    IWDG_RLR = seconds * WATCHDOG_HZ;
    wait_for_flags(&IWDG_SR, 3, 0);
    chip_feed_watchdog();
}

void chip_init(message_health *health)
{
    IWDG_KR = KEY_START;
    set_watchdog(WATCHDOG_SECONDS);
    health->reset_cause = reset_cause();
    if (!start_clocks()) health->faults |= FAULT_CRYSTAL;
    RCC_AHB1ENR |= RCC_AHB1ENR_GPIOAEN | RCC_AHB1ENR_GPIOBEN | RCC_AHB1ENR_GPIOCEN | RCC_AHB1ENR_DMA2EN;
    RCC_APB1ENR |= RCC_APB1ENR_TIM2EN | RCC_APB1ENR_TIM4EN | RCC_APB1ENR_TIM5EN | RCC_APB1ENR_SPI2EN | RCC_APB1ENR_USART2EN;
    RCC_APB2ENR |= RCC_APB2ENR_USART1EN | RCC_APB2ENR_ADC1EN | RCC_APB2ENR_SYSCFGEN;
    (void)RCC_APB2ENR; /* A peripheral needs two cycles after its clock starts. */
    start_systick(core_hz / TICKS_PER_SECOND);
    TIMx_PSC(TIM5) = core_hz / 1000000 - 1;
    TIMx_ARR(TIM5) = UINT32_MAX;
    TIMx_EGR(TIM5) = TIMx_EGR_UG;
    TIMx_CR1(TIM5) = TIMx_CR1_CEN;
}

uint32_t board_microseconds(void)
{
    return TIMx_CNT(TIM5);
}

void chip_feed_watchdog(void)
{
    IWDG_KR = KEY_RELOAD;
}
