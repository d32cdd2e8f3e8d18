/* Frames on their way from the ADC's interrupt to the main loop. */
#ifndef QUEUE_H
#define QUEUE_H

#include <stdbool.h>
#include <stdint.h>

/* `index` counts every frame that the ADC made, so a jump in it is the number dropped. */
bool queue_take(int16_t *frame, uint32_t *index);

/* How many frames the ADC has made after the one with this index. */
uint32_t queue_frames_since(uint32_t index);

/* Empties the queue, and returns the index that the next frame will have. */
uint32_t queue_clear(void);

#endif
