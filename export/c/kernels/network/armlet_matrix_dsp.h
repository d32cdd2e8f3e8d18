/* The matrix kernels for cores with the DSP extension. They use all fourteen registers, which no
 * compiler manages. On entry r0 is the vector, r1 the weights, r2 the sums and r3 their end. */
#ifndef ARMLET_MATRIX_DSP_H
#define ARMLET_MATRIX_DSP_H

/* The first product of a block sets its sums, and so they need no clearing. */
#define DSP_SET(whole, odd, weights, x, spare, start) \
    "smlad " whole ", " weights ", " x ", " start "\n"  \
    "sxtb16 " spare ", " weights ", ror #8\n"           \
    "smuad " odd ", " spare ", " x "\n"

/* `ror #8` selects each lane's top byte, and `lsl #8` is the factor 256 of armlet_matrix.h. */
#define DSP_ADD(sum, weights, x) "smlad " sum ", " weights ", " x ", " sum "\n"
#define DSP_TOP_BYTES(weights) "sxtb16 " weights ", " weights ", ror #8\n"
#define DSP_ADD_BOTH(whole, odd, weights, x) \
    DSP_ADD(whole, weights, x) DSP_TOP_BYTES(weights) DSP_ADD(odd, weights, x)
#define DSP_SEPARATE(whole, odd) "sub " whole ", " whole ", " odd ", lsl #8\n"

/* `count` steps: unrolled if there are fewer than 16, else looped by eights until r0 reaches the word at [sp]. */
#define DSP_REPEAT(count, step, spare)                            \
    ".if " count " < 16\n"                                        \
    ".rept " count "\n" step ".endr\n"                            \
    ".else\n"                                                     \
    ".rept " count " & 7\n" step ".endr\n"                        \
    "2:\n"                                                        \
    ".rept 8\n" step ".endr\n"                                    \
    "ldr " spare ", [sp]\n"                                       \
    "cmp r0, " spare "\n"                                         \
    "bne 2b\n"                                                    \
    ".endif\n"

/* One vector: sums in r4 to r7, a quad in r8 and r9, its weights in r10, r11, r12 and lr. */
#define DSP_SINGLE_SECOND_WORD DSP_ADD_BOTH("r4", "r5", "r12", "r9") DSP_ADD_BOTH("r6", "r7", "lr", "r9")
#define DSP_SINGLE_QUAD                   \
    "ldm r0!, {r8, r9}\n"                 \
    "ldm r1!, {r10, r11, r12, lr}\n"      \
    DSP_ADD_BOTH("r4", "r5", "r10", "r8") \
    DSP_ADD_BOTH("r6", "r7", "r11", "r8") \
    DSP_SINGLE_SECOND_WORD

/* The vector is 4 + 8 * quads bytes: its leading word, and two words a quad. The stack holds its end at [sp]
 * and its start at [sp, #4]. */
#define DSP_SINGLE(quads)                                   \
    "push {r0, r4-r11, lr}\n"                               \
    "ldr r4, =4 + 8 * " quads "\n"                          \
    "add r4, r0\n"                                          \
    "push {r4}\n"                                           \
    "1:\n"                                                  \
    "ldm r0!, {r6, r8, r9}\n"                               \
    "ldm r1!, {r10, r11, r12, lr}\n"                        \
    DSP_SET("r4", "r5", "r10", "r8", "r10", "r6")           \
    DSP_SET("r6", "r7", "r11", "r8", "r11", "r6")           \
    DSP_SINGLE_SECOND_WORD                                  \
    DSP_REPEAT("(" quads " - 1)", DSP_SINGLE_QUAD, "r8")    \
    DSP_SEPARATE("r4", "r5")                                \
    DSP_SEPARATE("r6", "r7")                                \
    "stm r2!, {r4-r7}\n"                                    \
    "ldr r0, [sp, #4]\n"                                    \
    "cmp r2, r3\n"                                          \
    "bne 1b\n"                                              \
    "add sp, #8\n"                                          \
    "pop {r4-r11, pc}\n"

/* Twins: sums in r4 to r7 and r8 to r11, a word of each vector in r2 and r3, its weights in r12 and lr. */
#define DSP_TWIN_ADD(first, second, weights) DSP_ADD(first, weights, "r2") DSP_ADD(second, weights, "r3")
#define DSP_TWIN_WORD                  \
    "ldm r0!, {r2, r3}\n"              \
    "ldm r1!, {r12, lr}\n"             \
    DSP_TWIN_ADD("r4", "r8", "r12")    \
    DSP_TOP_BYTES("r12")               \
    DSP_TWIN_ADD("r5", "r9", "r12")    \
    DSP_TWIN_ADD("r6", "r10", "lr")    \
    DSP_TOP_BYTES("lr")                \
    DSP_TWIN_ADD("r7", "r11", "lr")

/* The twins are 8 + 16 * quads bytes. The stack holds their end, their start, the sums and the sums' end. */
#define DSP_TWIN(quads)                                      \
    "push {r0, r2-r11, lr}\n"                                \
    "ldr r4, =8 + 16 * " quads "\n"                          \
    "add r4, r0\n"                                           \
    "push {r4}\n"                                            \
    "1:\n"                                                   \
    "ldrd r6, r10, [r0], #8\n"                               \
    "ldm r0!, {r2, r3}\n"                                    \
    "ldm r1!, {r12, lr}\n"                                   \
    DSP_SET("r4", "r5", "r12", "r2", "r9", "r6")             \
    "smlad r8, r12, r3, r10\n"                               \
    "smuad r9, r9, r3\n"                                     \
    DSP_SET("r6", "r7", "lr", "r2", "r11", "r6")             \
    "smlad r10, lr, r3, r10\n"                               \
    "smuad r11, r11, r3\n"                                   \
    DSP_REPEAT("(2 * " quads " - 1)", DSP_TWIN_WORD, "r2")   \
    DSP_SEPARATE("r4", "r5")                                 \
    DSP_SEPARATE("r6", "r7")                                 \
    DSP_SEPARATE("r8", "r9")                                 \
    DSP_SEPARATE("r10", "r11")                               \
    "ldrd r0, r2, [sp, #4]\n"                                \
    "ldr r3, [sp, #12]\n"                                    \
    "stm r2!, {r4-r11}\n"                                    \
    "str r2, [sp, #8]\n"                                     \
    "cmp r2, r3\n"                                           \
    "bne 1b\n"                                               \
    "add sp, #16\n"                                          \
    "pop {r4-r11, pc}\n"

#endif
