/* The power spectrum of a window, and its features. Needs SPECTRUM_BINS and `quarter_sine`, in Q15. */
#ifndef ARMLET_SPECTRUM_H
#define ARMLET_SPECTRUM_H

#include "armlet_statistics.h"

#define LEAKAGE 64        /* Bins that add up to less hold only rounding errors. */
#define SPECTRUM_BITS 59  /* The window is scaled up until the sum of |FFT|^2 has at most so many bits. */
#define POWER_SHIFT 32    /* From a bin's 64-bit power to its 32-bit one. */
#define MEAN_BIN_BITS 16

typedef struct {
    int32_t real, imaginary;
} phasor;

/* value * factor / 2^15, rounded down, for a factor from -32768 to 32768. */
ARMLET_INLINE int32_t multiply_q15(int32_t value, int32_t factor)
{
#if ARMLET_SIMD
    return (int32_t)((int64_t)value * factor >> Q15_BITS);
#else
    return (value >> Q15_BITS) * factor + (((value & Q15_FRACTION) * factor) >> Q15_BITS);
#endif
}

/* The cosine and sine of pi * step / SPECTRUM_BINS. */
ARMLET_INLINE phasor twiddle(int step)
{
    int is_obtuse = step > SPECTRUM_BINS / 2, acute = is_obtuse ? SPECTRUM_BINS - step : step;
    int32_t cosine = quarter_sine[SPECTRUM_BINS / 2 - acute];
    phasor angle;
    angle.real = is_obtuse ? -cosine : cosine;
    angle.imaginary = quarter_sine[acute];
    return angle;
}

/* Multiplies by cosine - i * sine. */
ARMLET_INLINE phasor rotate(int32_t real, int32_t imaginary, int32_t cosine, int32_t sine)
{
    phasor rotated;
    rotated.real = multiply_q15(real, cosine) + multiply_q15(imaginary, sine);
    rotated.imaginary = multiply_q15(imaginary, cosine) - multiply_q15(real, sine);
    return rotated;
}

/* Returns the exponent: |FFT|^2 = power * 2^exponent. The window is scaled up as far as its energy
 * allows, and its even and odd samples go through one complex FFT of half the size. */
ARMLET_HELPER int power_spectrum(const int32_t *x, int count, int32_t *power)
{
    phasor z[SPECTRUM_BINS];
    int left_shift = (SPECTRUM_BITS - bit_length(2 * SPECTRUM_BINS * (rectified_products(x, count, 0) + 1))) / 2;
    /* Radix-2 decimation in time: the inputs go in bit-reversed order. */
    for (int i = 0, reversed = 0; i < 2 * SPECTRUM_BINS; i += 2) {
        z[reversed].real = i < count ? x[i] * ((int32_t)1 << left_shift) : 0;
        z[reversed].imaginary = i + 1 < count ? x[i + 1] * ((int32_t)1 << left_shift) : 0;
        int bit = SPECTRUM_BINS / 2;
        for (; reversed & bit; bit >>= 1) reversed ^= bit;
        reversed |= bit;
    }
    for (int span = 1, stride = SPECTRUM_BINS; span < SPECTRUM_BINS; span *= 2, stride /= 2) {
        for (int j = 0; j < span; j++) {
            phasor angle = twiddle(j * stride);
            for (int i = j; i < SPECTRUM_BINS; i += 2 * span) {
                phasor *early = &z[i], *late = &z[i + span];
                phasor rotated = rotate(late->real, late->imaginary, angle.real, angle.imaginary);
                late->real = early->real - rotated.real;
                late->imaginary = early->imaginary - rotated.imaginary;
                early->real += rotated.real;
                early->imaginary += rotated.imaginary;
            }
        }
    }
    /* Separates the transforms of the even and odd samples, and joins them. */
    for (int k = 0; k < SPECTRUM_BINS; k++) {
        const phasor *own = &z[k], *mirror = &z[-k & (SPECTRUM_BINS - 1)];
        phasor angle = twiddle(k);
        phasor odd = rotate(own->imaginary + mirror->imaginary, mirror->real - own->real, angle.real, angle.imaginary);
        int32_t real = own->real + mirror->real + odd.real, imaginary = own->imaginary - mirror->imaginary + odd.imaginary;
        /* Adding 2^31 rounds to the nearest. */
        power[k] = (int32_t)(((int64_t)real * real + (int64_t)imaginary * imaginary + 0x80000000) >> POWER_SHIFT);
    }
    return POWER_SHIFT - 2 - 2 * left_shift; /* The bins came out doubled, which is 2 bits of power. */
}

/* log2(power * 2^exponent + noise_floor), in Q15. */
ARMLET_HELPER int32_t log2_of_power(uint32_t power, int exponent, uint64_t noise_floor)
{
    int lower = exponent < 0 ? exponent : 0;
    return log2_64(((uint64_t)power << (exponent - lower)) + (noise_floor << -lower)) + (int32_t)lower * Q15_ONE;
}

ARMLET_INLINE bool is_empty(const int32_t *power)
{
    return sum_of(power, SPECTRUM_BINS) < LEAKAGE;
}

/* The mean frequency, in Q16 bins. */
ARMLET_HELPER int32_t mean_bin(const int32_t *power)
{
    uint32_t above = 0;
    uint64_t moment = 0;
    for (int k = SPECTRUM_BINS - 1; k >= 0; k--) {
        moment += above;
        above += (uint32_t)power[k];
    }
    return above < LEAKAGE ? 0 : quotient(moment, above, MEAN_BIN_BITS);
}

/* The median frequency, in bins. */
ARMLET_HELPER int32_t median_bin(const int32_t *power)
{
    uint32_t total = sum_of(power, SPECTRUM_BINS), passed = 0;
    int32_t k = 0;
    if (total < LEAKAGE) return 0;
    while ((passed += (uint32_t)power[k]) <= total / 2) k++;
    return k;
}

ARMLET_HELPER void amplitudes(const int32_t *power, int32_t *amplitude)
{
    for (int k = 0; k < SPECTRUM_BINS; k++) amplitude[k] = square_root((uint32_t)power[k]);
}

ARMLET_HELPER uint32_t sum_of_squared_deviations(const int32_t *amplitude)
{
    uint64_t sum = sum_of(amplitude, SPECTRUM_BINS);
    return (uint32_t)((SPECTRUM_BINS * rectified_products(amplitude, SPECTRUM_BINS, 0) - sum * sum) / SPECTRUM_BINS);
}

#endif
