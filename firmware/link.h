/* Frames on the serial line: a message and its CRC-32, COBS-encoded, between zero bytes. */
#ifndef LINK_H
#define LINK_H

#include <stddef.h>
#include <stdint.h>

extern uint32_t link_bad_frames;

/* Takes one byte. If it completes a sound frame, returns the message, valid until the next call. */
const uint8_t *link_receive(uint8_t byte, size_t *length);

/* A message of any length goes out in parts, through a buffer of one COBS block. */
void link_begin(void);
void link_put(const void *part, size_t length);
void link_end(void);

#endif
