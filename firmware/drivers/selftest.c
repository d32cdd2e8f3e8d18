/* Finds flat, clipped and hum-ridden channels, in raw ADC counts. */
#include "drivers.h"

#define ROUND_SAMPLES ((ARMLET_RATE_MILLIHERTZ + 1000) / 2000) /* Half a second: whole cycles of 50 and 60 Hz. */
#define RAIL_MARGIN ((RAW_MAX - RAW_MIN) / 128)         /* An amplifier stops short of the rails. */
#define MIN_HUM (RAW_MAX > 4095 ? 1000 : 16)          /* A mean swing. A resting arm always has some. */
#define MAX_SWING (1 << 20)
#define PHASE_STEP(hz) (uint32_t)(((uint64_t)(hz) * 1000 << 32) / ARMLET_RATE_MILLIHERTZ)

/* Sums of the swing about the last round's mean. Hum is found by correlating with square waves at 50 and 60 Hz,
 * in phase and in quadrature, which needs no multiplication. */
static struct {
    int32_t mean, sum, swings, min, max, clipped, waves[4];
} channels[EMG_CHANNELS];

static volatile uint8_t channel_faults[EMG_CHANNELS];
static volatile uint32_t rounds, leads_off;
static uint32_t samples, phases[2], leads_seen_off;

static int32_t absolute(int32_t value)
{
    return value < 0 ? -value : value;
}

/* The magnitude of a 2D vector, within 12%. */
static int32_t magnitude(const int32_t *parts)
{
    int32_t a = absolute(parts[0]), b = absolute(parts[1]);
    return a > b ? a + b / 2 : b + a / 2;
}

static void end_round(void)
{
    for (int c = 0; c < EMG_CHANNELS; c++) {
        /* For pure hum the magnitude is about the sum of swings, and for noise a fifth of it or less. */
        int32_t threshold = channels[c].swings / 3 * 2;
        uint8_t found = magnitude(channels[c].waves) > threshold || magnitude(channels[c].waves + 2) > threshold ? CHANNEL_FAULT_HUM : 0;
        if (channels[c].swings < MIN_HUM * ROUND_SAMPLES) found = 0;
        if (channels[c].max - channels[c].min <= 1) found = CHANNEL_FAULT_FLAT;
        if (channels[c].clipped > ROUND_SAMPLES / 4) found |= CHANNEL_FAULT_CLIPPED;
        channel_faults[c] = found | (leads_seen_off >> c & 1 ? CHANNEL_FAULT_LEAD_OFF : 0);
        channels[c].mean += channels[c].sum / ROUND_SAMPLES;
    }
    samples = leads_seen_off = 0;
    rounds++;
}

void selftest_add(const int32_t *raw, uint32_t lead_off)
{
    phases[0] += PHASE_STEP(50);
    phases[1] += PHASE_STEP(60);
    leads_seen_off |= leads_off = lead_off;
    for (int c = 0; c < EMG_CHANNELS; c++) {
        int32_t value = raw[c];
        if (!samples) {
            if (!rounds) channels[c].mean = value;
            channels[c].min = channels[c].max = value;
            channels[c].sum = channels[c].swings = channels[c].clipped = 0;
            for (int w = 0; w < 4; w++) channels[c].waves[w] = 0;
        }
        int32_t swing = value - channels[c].mean;
        swing = swing > MAX_SWING ? MAX_SWING : swing < -MAX_SWING ? -MAX_SWING : swing;
        channels[c].sum += swing;
        channels[c].swings += absolute(swing);
        for (uint32_t w = 0; w < 4; w++) channels[c].waves[w] += (phases[w / 2] + (w % 2 << 30)) >> 31 ? -swing : swing;
        if (value < channels[c].min) channels[c].min = value;
        if (value > channels[c].max) channels[c].max = value;
        channels[c].clipped += value <= RAW_MIN + RAIL_MARGIN || value >= RAW_MAX - RAIL_MARGIN;
    }
    if (++samples == ROUND_SAMPLES) end_round();
}

uint8_t selftest_channel_faults(int channel)
{
    return channel_faults[channel] | (leads_off >> channel & 1 ? CHANNEL_FAULT_LEAD_OFF : 0);
}

uint32_t selftest_rounds(void)
{
    return rounds;
}
