/* Framing for a serial link: a message and its CRC-32, COBS-encoded, between zero bytes.
 *
 * A library of its own for little-endian CPUs, which knows no message. Its user supplies link_config.h with:
 *   LINK_MAX_MESSAGE_BYTES  the longest message that can be received
 *   LINK_WRITE              the name of the function that sends bytes
 */
#ifndef LINK_H
#define LINK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "link_config.h"

/* The user implements this. It returns once the bytes may be overwritten. */
void LINK_WRITE(const uint8_t *bytes, size_t count);

/* Counts the frames that were dropped: malformed, too long, or with a wrong CRC. */
extern uint32_t link_bad_frames;

/* Takes one received byte. If it completes a valid frame, returns the message, which lasts until the next call. */
const uint8_t *link_receive(uint8_t byte, size_t *length);

/* A message of any length is sent in parts, through a buffer of one COBS block. link_begin ends any message
 * that is still open. */
void link_begin(const void *fields, size_t length);
void link_put(const void *part, size_t length);
void link_end(void);
bool link_is_open(void);

/* Whether the last four bytes are the CRC-32 of those before them. */
bool link_ends_in_crc(const uint8_t *bytes, size_t length);

#endif
