/* The state of a run, from one start message to the next. main.c keeps it, and reports.c sends it. */
#ifndef RUN_H
#define RUN_H

#include "armlet.h"
#include "protocol.h"

typedef struct {
    uint32_t id; /* With 0 no host listens, and nothing is sent. */
    uint32_t next, dropped, decisions;
    uint32_t origin; /* The queue's index for sample 0. */
    uint32_t ticks;  /* ADC frames since the last status, or in a replay since the host's last message. */
    uint32_t asleep, latencies, longest, late; /* As in the load message. */
    bool replay, detail;
    uint8_t extras;
    armlet_decision decision; /* The last. */
} run_state;

extern run_state run;
extern armlet_state state;

void send_device_info(void);
void send_status(void);
void send_health(void);
void send_load(void);
void send_decision(void);

/* Frame number run.next. Frames that follow each other share a message, until any other is sent. */
void send_frame(const int16_t *frame, bool follows);

#endif
