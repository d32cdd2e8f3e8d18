#include "events.h"

#if ARMLET_HAS_EVENTS
#include "link.h"
#include "queue.h"
#include "run.h"

/* The capacity of the log in events, a power of two. A build may set it. Whole activities are rarer than
 * other events, and their model takes more RAM. */
#ifndef EVENT_ROOM
#define EVENT_ROOM (ARMLET_WHOLE_GESTURES ? 256u : 1024u)
#endif
#define EVENTS_PER_MESSAGE 3 /* It is no longer than the device info, which the sample queue is sized for. */

static uint32_t records[EVENT_ROOM][3]; /* Start, duration and peak. */
static uint8_t classes[EVENT_ROOM];
static uint32_t total, forgotten;

static armlet_event last;
static uint32_t in_this_run;

void events_follow(const armlet_decision *decision)
{
    if (!armlet_take_event(&state, decision, &last)) return;
    in_this_run++;
    if (run.replay) return; /* Replayed events are not the wearer's, and are not logged. */
    uint32_t at = total++ % EVENT_ROOM; /* A full log overwrites its oldest event. */
    records[at][0] = run.origin + last.start;
    records[at][1] = last.duration;
    records[at][2] = last.peak;
    classes[at] = last.class_index;
}

void events_restart(void)
{
    events_follow(NULL);
    in_this_run = 0;
}

void send_log(const message_log *request)
{
    if (request->kept > forgotten && request->kept <= total) forgotten = request->kept;
    uint32_t first = request->first > forgotten ? request->first : forgotten;
    if (total > EVENT_ROOM && first < total - EVENT_ROOM) first = total - EVENT_ROOM;
    message_events message = {
        .code = MESSAGE_EVENTS, .now = queue_frames_since(0), .total = total, .forgotten = forgotten, .first = first,
    };
    link_begin(&message, sizeof message);
    for (uint32_t n = first; n < total && n - first < EVENTS_PER_MESSAGE; n++) {
        uint32_t class_index = classes[n % EVENT_ROOM];
        link_put(records[n % EVENT_ROOM], sizeof *records);
        link_put(&class_index, sizeof class_index);
    }
    link_end();
}

void send_last_event(void)
{
    message_event message = {
        .code = MESSAGE_EVENT, .run = run.id, .count = in_this_run,
        .start = last.start, .duration = last.duration, .peak = last.peak, .class_index = last.class_index,
    };
    link_begin(&message, sizeof message);
    link_end();
}
#else
typedef int no_events; /* C has no empty file. */
#endif
