/* The drivers that are the same on any chip. */
#ifndef DRIVERS_H
#define DRIVERS_H

#include "chip.h"

/* Sleeps for at least so long. */
void delay_ms(uint32_t milliseconds);

/* The analog front end that the board names. `init` gives the chip id that it read, and whether that is right. */
bool frontend_init(uint8_t *id);
void frontend_start(void);

bool accelerometer_init(uint8_t *id);
void accelerometer_read(int32_t *axes);

/* Maps a frame of counts onto the model's input. With `is_first`, a large DC offset is taken from this frame. */
void map_frame(const int32_t *raw, int16_t *frame, bool is_first);

/* Each half second is tested on its own. Lead-off shows at once. */
void selftest_add(const int32_t *raw, uint32_t lead_off);
uint8_t selftest_channel_faults(int channel);
uint32_t selftest_rounds(void);

void outputs_init(void);
void outputs_set(int class_index, uint32_t effort);

static inline void spi_begin(int cs_pin, int mode, bool is_fast)
{
    chip_set_spi(mode, is_fast);
    chip_set_output(cs_pin, false);
}

static inline void spi_end(int cs_pin)
{
    chip_set_output(cs_pin, true);
}

#endif
