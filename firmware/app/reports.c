/* The messages from the board to the host. */
#include "board.h"
#include "calibration_storage.h"
#include "config.h"
#include "link.h"
#include "run.h"

static void put_text(const char *text)
{
    do link_put(text, 1);
    while (*text++);
}

void send_device_info(void)
{
    static const message_greeting info = {
        .code = MESSAGE_GREETING, .version = PROTOCOL_VERSION, .most_frames = MAX_FRAMES,
        .channels = ARMLET_CHANNELS, .classes = ARMLET_CLASSES, .features = ARMLET_FEATURES,
        .window = ARMLET_WINDOW, .hop = ARMLET_HOP, .rate_millihertz = ARMLET_RATE_MILLIHERTZ,
    };
    link_begin(&info, sizeof info);
    put_text(BOARD_NAME);
    put_text(calibration_model_hash());
    for (int k = 0; k < ARMLET_CLASSES; k++) put_text(armlet_labels[k]);
    put_text(CAN_STREAM ? "health load signal" : "health load");
    put_text(ARMLET_MODEL_HASH);
    put_text(calibration_has_room() ? CALIBRATION_LAYOUT : "");
    link_end();
}

void send_status(void)
{
    message_status status = {
        .code = MESSAGE_STATUS, .run = run.id, .next = run.next, .dropped = run.dropped, .bad_frames = link_bad_frames,
    };
    link_begin(&status, sizeof status);
    link_end();
}

void send_health(void)
{
    message_health health;
    uint8_t channel_faults[ARMLET_CHANNELS];
    size_t channels = board_health(&health, channel_faults);
    health.code = MESSAGE_HEALTH;
    link_begin(&health, sizeof health);
    link_put(channel_faults, channels);
    link_end();
}

void send_load(void)
{
    message_load load = {
        .code = MESSAGE_LOAD, .run = run.id, .clock = board_microseconds(), .asleep = run.asleep,
        .decisions = run.decisions, .latencies = run.latencies, .longest = run.longest, .late = run.late,
    };
    link_begin(&load, sizeof load);
    link_end();
}

void send_decision(void)
{
    message_decision message = {
        .code = MESSAGE_DECISION, .run = run.id, .number = run.decisions - 1, .sample = run.decision.sample,
        .confidence = run.decision.confidence, .class_index = run.decision.class_index,
    };
    link_begin(&message, sizeof message);
    if (run.detail) {
        link_put(state.scores, ARMLET_CLASSES * sizeof *state.scores);
        link_put(state.features, sizeof state.features);
    }
    if (ARMLET_HAS_EFFORT) {
        int32_t effort = run.decision.effort;
        link_put(&effort, sizeof effort);
    }
    link_end();
}

void send_frame(const int16_t *frame, bool follows)
{
    static uint8_t left;
    if (!follows || !link_is_open()) {
        message_signal message = {.code = MESSAGE_SIGNAL, .run = run.id, .first = run.next};
        link_begin(&message, sizeof message);
        left = SIGNAL_FRAMES;
    }
    link_put(frame, FRAME_BYTES);
    if (!--left) link_end();
}
