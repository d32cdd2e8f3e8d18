/* The main loop. It decides from the ADC's samples, or during a replay from the host's. */
#include "board.h"
#include "calibration_storage.h"
#include "config.h"
#include "events.h"
#include "link.h"
#include "queue.h"
#include "run.h"

#define FRAMES_PER_SECOND ((ARMLET_RATE_MILLIHERTZ + 999) / 1000)
#define FRAME_MICROSECONDS ((uint32_t)(1000000000ull / ARMLET_RATE_MILLIHERTZ))
#define HOP_MICROSECONDS ((uint32_t)(1000000000ull * ARMLET_HOP / ARMLET_RATE_MILLIHERTZ))
#define REPLAY_TIMEOUT_FRAMES (30 * FRAMES_PER_SECOND) /* A replay ends if the host is silent for so long. */

armlet_state state;
run_state run;

static void start(uint32_t id, bool replay, bool detail, uint8_t extras)
{
    events_restart();
    board_act(NULL);
    armlet_init(&state);
    board_start_sampling();
    run = (run_state){.id = id, .origin = queue_clear(), .replay = replay, .detail = detail, .extras = extras};
}

/* Updates the run's counters if there was a decision. `due` is when the window's last sample came, in microseconds. */
static bool count_decision(bool has_decided, uint32_t due)
{
    if (!has_decided) return false;
    uint32_t latency = board_microseconds() - due;
    run.latencies += latency;
    run.longest = latency > run.longest ? latency : run.longest;
    run.late += latency > HOP_MICROSECONDS; /* Missed deadlines. */
    run.decision.sample += run.dropped; /* The pipeline counts only the frames that reached it. */
    run.decisions++;
    events_follow(&run.decision);
    return true;
}

static bool push(const int16_t *frame, uint32_t due)
{
    run.next++;
    return count_decision(armlet_push(&state, frame, &run.decision), due);
}

static void answer(bool is_ours)
{
    if (is_ours && run.decisions && run.decision.sample == run.next - 1) send_decision();
    else send_status();
}

/* Frames that were already taken are only answered again, so the host may resend freely. */
static void replay(const message_samples *message, size_t frames)
{
    const uint8_t *bytes = (const uint8_t *)(message + 1);
    bool is_ours = run.replay && message->run == run.id;
    if (is_ours) run.ticks = 0;
    if (is_ours && message->first == run.next) {
        for (uint32_t due = board_microseconds(); frames--;) {
            int16_t frame[ARMLET_CHANNELS];
            for (int c = 0; c < ARMLET_CHANNELS; c++, bytes += 2) frame[c] = (int16_t)(bytes[0] | bytes[1] << 8);
            if (push(frame, due)) break;
        }
    }
    answer(is_ours);
}

/* Unknown messages, and bytes after the fields of known ones, are left for later versions. */
static void handle_message(const uint8_t *bytes, size_t length)
{
    if (bytes[0] == MESSAGE_SAMPLES && length >= sizeof(message_samples)) {
        replay((const message_samples *)bytes, (length - sizeof(message_samples)) / FRAME_BYTES);
    } else if (bytes[0] == MESSAGE_START && length >= sizeof(message_start)) {
        const message_start *message = (const message_start *)bytes;
        uint8_t extras = length > sizeof *message ? bytes[sizeof *message] : 0;
        if (message->run != run.id) start(message->run, message->replay, message->detail, extras);
        send_status();
#if ARMLET_WHOLE_GESTURES
    } else if (bytes[0] == MESSAGE_END && length >= sizeof(message_end)) {
        bool is_ours = ((const message_end *)bytes)->run == run.id;
        uint32_t due = board_microseconds();
        bool has_decided = is_ours && count_decision(armlet_end_gesture(&state, &run.decision), due);
        if (has_decided && !run.replay) board_act(&run.decision);
        answer(has_decided || (is_ours && run.replay));
#endif
#if ARMLET_HAS_EVENTS
    } else if (bytes[0] == MESSAGE_LOG && length >= sizeof(message_log)) {
        send_log((const message_log *)bytes);
    } else if (bytes[0] == MESSAGE_RECALL) {
        send_last_event();
#endif
    } else if (bytes[0] == MESSAGE_STOP) {
        if (run.replay) start(0, false, false, 0);
        run.id = run.extras = 0;
        send_status();
    } else if (bytes[0] == MESSAGE_HELLO) {
        send_device_info();
    } else if (bytes[0] == MESSAGE_CHECK) {
        send_health();
    } else if (bytes[0] == MESSAGE_MEASURE) {
        send_load();
    } else if (bytes[0] == MESSAGE_STORE && length >= sizeof(message_store) && run.replay) {
        /* Only in a replay, when the outputs are safe: the CPU stalls while it writes its flash. */
        if (calibration_store((const message_store *)bytes, length - sizeof(message_store))) armlet_init(&state);
        run.ticks = 0;
    }
}

static bool serve_host(void)
{
    uint8_t bytes[16];
    size_t count = board_read(bytes, sizeof bytes), length;
    for (size_t i = 0; i < count; i++) {
        const uint8_t *message = link_receive(bytes[i], &length);
        if (message) handle_message(message, length);
    }
    return count;
}

static bool serve_sample_queue(void)
{
    int16_t frame[ARMLET_CHANNELS];
    uint32_t index;
    if (!queue_take(frame, &index)) return false;
    run.ticks++;
    if (run.replay) {
        if (run.ticks > REPLAY_TIMEOUT_FRAMES) start(0, false, false, 0);
        return true;
    }
    uint32_t due = board_microseconds() - queue_frames_since(index) * FRAME_MICROSECONDS;
    uint32_t missed = index - run.origin - run.next;
    run.dropped += missed;
    run.next += missed;
    if (CAN_STREAM && run.extras & EXTRA_SIGNAL) send_frame(frame, !missed);
    if (push(frame, due)) {
        board_act(&run.decision);
        if (run.id) send_decision();
    }
    if (run.ticks >= FRAMES_PER_SECOND) {
        run.ticks = 0;
        if (run.id) send_status();
        if (run.extras & EXTRA_VITALS) {
            send_load();
            send_health();
        }
    }
    return true;
}

int main(void)
{
    board_init();
    calibration_load();
    start(0, false, false, 0);
    send_device_info(); /* This tells a listening host of the reset. */
    for (;;) {
        bool was_busy = serve_sample_queue();
        if (serve_host() || was_busy) continue;
        uint32_t began = board_microseconds();
        board_sleep();
        run.asleep += board_microseconds() - began;
    }
}
