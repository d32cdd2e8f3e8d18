/* Which optimised path the network kernels take. Define ARMLET_PORTABLE for none. All give the same bits. */
#ifndef ARMLET_TARGET_H
#define ARMLET_TARGET_H

#include "armlet_simd.h"

/* Cortex-M4, M7 and M33. */
#if ARMLET_SIMD && defined(__thumb2__)
#define ARMLET_DSP 1
#else
#define ARMLET_DSP 0
#endif

/* Cortex-M0 and M0+: eight low registers, and no 64-bit product. */
#if defined(__GNUC__) && defined(__thumb__) && !defined(__thumb2__) && __ARM_ARCH >= 6 && \
    !defined(ARMLET_PORTABLE)
#define ARMLET_THUMB1 1
#else
#define ARMLET_THUMB1 0
#endif

/* Each exported network brings the softmax and the logistic table. With weak symbols, each is defined in its
 * .c file and the linker keeps one copy. In plain C, each network includes a static copy of its own. */
#if defined(__GNUC__) && (defined(__ELF__) || defined(__APPLE__))
#define ARMLET_WEAK_SYMBOLS 1
#define ARMLET_SHARED __attribute__((weak))
#else
#define ARMLET_WEAK_SYMBOLS 0
#define ARMLET_SHARED static
#endif

/* For loops of a length known when compiling. */
#if defined(__clang__)
#define ARMLET_UNROLL_FOUR _Pragma("clang loop unroll_count(4)")
#define ARMLET_UNROLL_EIGHT _Pragma("clang loop unroll_count(8)")
#elif defined(__GNUC__) && __GNUC__ >= 8
#define ARMLET_UNROLL_FOUR _Pragma("GCC unroll 4")
#define ARMLET_UNROLL_EIGHT _Pragma("GCC unroll 8")
#else
#define ARMLET_UNROLL_FOUR
#define ARMLET_UNROLL_EIGHT
#endif

/* For unrolling that pays only where there are registers to spare. */
#if ARMLET_DSP
#define ARMLET_UNROLL_DSP ARMLET_UNROLL_FOUR
#else
#define ARMLET_UNROLL_DSP
#endif

#endif
