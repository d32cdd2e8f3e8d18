/* Calibration storage: new tables for the model, kept in two slots of flash. docs/protocol.md gives the format. */
#ifndef CALIBRATION_STORAGE_H
#define CALIBRATION_STORAGE_H

#include <stdbool.h>
#include <stddef.h>

#include "protocol.h"

/* Gives the model the newest valid calibration, if there is one. */
void calibration_load(void);

bool calibration_has_room(void);

/* The hash of the model in use: the calibrated one, or else the one that was flashed. */
const char *calibration_model_hash(void);

/* Writes one part of a calibration, of `count` bytes, and answers the host. Returns true if the model has changed. */
bool calibration_store(const message_store *message, size_t count);

#endif
