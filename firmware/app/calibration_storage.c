#include "calibration_storage.h"

#include "board.h"
#include "config.h"
#include "link.h"

#define FORMAT_VERSION 1
#define ERASED UINT32_C(0xFFFFFFFF)

/* The host sends `content`. The sequence number and its inverse are written last and commit the slot:
 * after a power cut in a write or an erase, the two do not match. */
typedef struct {
    uint32_t sequence, inverse;
    struct {
        uint32_t version;
        char built_hash[64], model_hash[68];
        uint8_t tables[CALIBRATION_BYTES];
        uint32_t crc;
    } content;
} slot;

const uint8_t *armlet_calibration; /* The calibrated tables, or NULL. The generated model reads it. */

static const slot *in_use;
static uint32_t transfer, stored;

static const slot *slot_at(int index)
{
    return board_slot(index, sizeof(slot));
}

static bool has_valid_content(const slot *own)
{
    for (size_t i = 0; i < sizeof own->content.built_hash; i++) {
        if (own->content.built_hash[i] != ARMLET_MODEL_HASH[i]) return false;
    }
    return own->content.version == FORMAT_VERSION && !own->content.model_hash[64] &&
           link_ends_in_crc((const uint8_t *)&own->content, sizeof own->content);
}

bool calibration_has_room(void)
{
    return slot_at(0);
}

void calibration_load(void)
{
    in_use = NULL;
    for (int index = 0; index < 2 && calibration_has_room(); index++) {
        const slot *own = slot_at(index);
        bool is_committed = own->sequence == ~own->inverse && own->sequence != ERASED;
        if (is_committed && has_valid_content(own) && (!in_use || own->sequence > in_use->sequence)) in_use = own;
    }
    armlet_calibration = in_use ? in_use->content.tables : NULL;
}

const char *calibration_model_hash(void)
{
    return in_use ? in_use->content.model_hash : ARMLET_MODEL_HASH;
}

/* Returns whether that was the last part. Each part is taken once, so the host may resend freely. */
static bool store(const message_store *message, size_t count)
{
    const slot *spare = slot_at(in_use == slot_at(0));
    if (message->transfer != transfer && !message->offset) {
        board_erase(spare, sizeof *spare);
        transfer = message->transfer;
        stored = 0;
    }
    bool is_next = message->transfer == transfer && message->offset == stored;
    if (!is_next || !count || count % 4 || count > sizeof spare->content - stored) return false;
    board_program((const uint8_t *)&spare->content + stored, (const uint8_t *)(message + 1), count);
    stored += count;
    if (stored < sizeof spare->content || !has_valid_content(spare)) return false;
    uint32_t sequence = in_use ? in_use->sequence + 1 : 1, commit[] = {sequence, ~sequence};
    board_program(spare, (const uint8_t *)commit, sizeof commit);
    calibration_load();
    return true;
}

bool calibration_store(const message_store *message, size_t count)
{
    bool is_done = message->transfer && calibration_has_room() && store(message, count);
    message_stored answer = {.code = MESSAGE_STORED, .transfer = transfer, .next = stored};
    link_begin(&answer, sizeof answer);
    link_end();
    return is_done;
}
