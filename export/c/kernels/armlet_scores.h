/* From a classifier's scores to its decision and probabilities. */
#ifndef ARMLET_SCORES_H
#define ARMLET_SCORES_H

#include "armlet.h"
#include "armlet_math.h"

/* Makes the compiler merge equal leaves of a tree. That saves a fifth of the flash, and costs next to nothing. */
#if defined(__GNUC__)
#define ARMLET_COLD __attribute__((cold, noinline))
#else
#define ARMLET_COLD
#endif

/* The argmax. Of equal scores, the first wins. */
ARMLET_INLINE int best_of(const int32_t *scores)
{
    int best = 0;
    for (int k = 1; k < ARMLET_CLASSES; k++) {
        if (scores[k] > scores[best]) best = k;
    }
    return best;
}

/* exp(score - best), in Q15. `gain` turns a unit of score into a log2 in Q27. */
ARMLET_INLINE uint32_t odds_of(int32_t score, int32_t best, uint32_t gain)
{
    uint32_t margin = (uint32_t)best - (uint32_t)score;
    if (!margin) return Q15_ONE;
    return margin <= INT32_MAX / gain ? exp2_negative(margin * gain >> 12) : 0; /* From Q27 to Q15. */
}

ARMLET_INLINE uint32_t total_odds(const int32_t *scores, int32_t best, uint32_t gain)
{
    uint32_t total = 0;
    for (int k = 0; k < ARMLET_CLASSES; k++) total += odds_of(scores[k], best, gain);
    return total;
}

/* Turns scores into probabilities in Q15. */
ARMLET_INLINE void softmax_q15(int32_t *scores, uint32_t gain)
{
    int32_t best = scores[best_of(scores)];
    uint32_t total = total_odds(scores, best, gain);
    for (int k = 0; k < ARMLET_CLASSES; k++) scores[k] = (int32_t)((odds_of(scores[k], best, gain) << Q15_BITS) / total);
}

#endif
