/* The matrix kernel for the Cortex-M0 and M0+. On entry r0 is the vector, r1 the weights, r2 the sums and
 * r3 their end. Sums grow in r2, r3, r12 and lr, two inputs are in r4 and r5, and r8 is the vector's end. */
#ifndef ARMLET_MATRIX_THUMB1_H
#define ARMLET_MATRIX_THUMB1_H

#define THUMB1_ADD(sum, weight, x) "muls " weight ", " x ", " weight "\nadd " sum ", " weight "\n"

/* From a word of weights, the shifts take each 16-bit lane and each lane's top byte, with their signs. */
#define THUMB1_TWO_OUTPUTS(whole, odd)                 \
    "ldm r1!, {r6}\n"                                  \
    "asrs r7, r6, #24\n" THUMB1_ADD(odd, "r7", "r5")   \
    "asrs r7, r6, #16\n" THUMB1_ADD(whole, "r7", "r5") \
    "sxth r6, r6\n"                                    \
    "asrs r7, r6, #8\n" THUMB1_ADD(odd, "r7", "r4")    \
    THUMB1_ADD(whole, "r6", "r4")

#define THUMB1_WORD                \
    "ldm r0!, {r5}\n"              \
    "sxth r4, r5\n"                \
    "asrs r5, r5, #16\n"           \
    THUMB1_TWO_OUTPUTS("r2", "r3") \
    THUMB1_TWO_OUTPUTS("r12", "lr")

/* The vector is 4 + 8 * quads bytes: its leading word, and two words a quad. The loop takes two quads a turn.
 * The stack holds the vector's start, the sums, the sums' end and the caller's r8. */
#define THUMB1_SINGLE(quads)                    \
    "push {r4-r7, lr}\n"                        \
    "mov r4, r8\n"                              \
    "push {r0, r2-r4}\n"                        \
    "ldr r4, =4 + 8 * " quads "\n"              \
    "adds r4, r4, r0\n"                         \
    "mov r8, r4\n"                              \
    "1:\n"                                      \
    "ldm r0!, {r2}\n"                           \
    "movs r3, #0\n"                             \
    "mov r12, r2\n"                             \
    "mov lr, r3\n"                              \
    ".if " quads " & 1\n"                       \
    "b 3f\n"                                    \
    ".endif\n"                                  \
    "2:\n" THUMB1_WORD THUMB1_WORD              \
    "3:\n" THUMB1_WORD THUMB1_WORD              \
    "cmp r0, r8\n"                              \
    "bne 2b\n"                                  \
    "lsls r7, r3, #8\n"                         \
    "subs r2, r2, r7\n"                         \
    "mov r4, r12\n"                             \
    "mov r5, lr\n"                              \
    "lsls r7, r5, #8\n"                         \
    "subs r4, r4, r7\n"                         \
    "mov r7, sp\n"                              \
    "ldm r7, {r0, r6, r7}\n"                    \
    "stm r6!, {r2-r5}\n"                        \
    "str r6, [sp, #4]\n"                        \
    "cmp r6, r7\n"                              \
    "beq 4f\n"                                  \
    "b 1b\n"                                    \
    "4:\n"                                      \
    "pop {r0-r3}\n"                             \
    "mov r8, r3\n"                              \
    "pop {r4-r7, pc}\n"

#endif
