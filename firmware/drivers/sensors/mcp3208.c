/* Microchip's MCP3208: eight inputs of 12 bits, read one after the other at each tick of a timer. */
#include "drivers.h"

enum { START = 0x04, SINGLE_ENDED = 0x02, NULL_BIT = 0x1000 };

/* With the null bit, which the chip drives low just before the result. */
static int32_t convert(uint8_t input)
{
    spi_begin(FRONTEND_CS_PIN, 0, false);
    chip_spi_transfer(START | SINGLE_ENDED | input >> 2);
    int32_t high = chip_spi_transfer((uint8_t)(input << 6)), low = chip_spi_transfer(0);
    spi_end(FRONTEND_CS_PIN);
    return (high << 8 | low) & (2 * NULL_BIT - 1);
}

/* It has no id, but with no chip the pull-up on MISO makes the null bit 1. */
bool frontend_init(uint8_t *id)
{
    int32_t first = convert(0);
    *id = (uint8_t)(first >> 8);
    return !(first & NULL_BIT);
}

void frontend_start(void)
{
    chip_start_timer();
}

void frontend_read(void)
{
    int32_t raw[EMG_CHANNELS];
    for (uint8_t c = 0; c < EMG_CHANNELS; c++) raw[c] = convert(c) & (NULL_BIT - 1);
    on_frame_sampled(raw, 0);
}
