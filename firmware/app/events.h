/* The log of events, which fills whether or not a host listens. Its clock is the sample queue's index. */
#ifndef EVENTS_H
#define EVENTS_H

#include "armlet.h"
#include "protocol.h"

#if ARMLET_HAS_EVENTS
/* Call it after each decision. */
void events_follow(const armlet_decision *decision);

/* Call it before a new run. It logs an event that is under way. */
void events_restart(void);

void send_log(const message_log *request);
void send_last_event(void);
#else
#define events_follow(decision) ((void)0)
#define events_restart() ((void)0)
#endif

#endif
