#include "link.h"

#define CRC_BYTES 4
#define CRC_START UINT32_C(0xFFFFFFFF)
#define CRC_RESIDUE UINT32_C(0xDEBB20E3) /* What is left after any message and its own CRC. */
#define MAX_COBS_BLOCK 255

uint32_t link_bad_frames;

static uint32_t crc_add(uint32_t crc, uint8_t byte)
{
    static const uint32_t nibbles[16] = { /* CRC-32 with the reflected polynomial 0xEDB88320, four bits a step */
        0x00000000, 0x1DB71064, 0x3B6E20C8, 0x26D930AC, 0x76DC4190, 0x6B6B51F4, 0x4DB26158, 0x5005713C,
        0xEDB88320, 0xF00F9344, 0xD6D6A3E8, 0xCB61B38C, 0x9B64C2B0, 0x86D3D2D4, 0xA00AE278, 0xBDBDF21C,
    };
    crc ^= byte;
    crc = nibbles[crc & 15] ^ (crc >> 4);
    return nibbles[crc & 15] ^ (crc >> 4);
}

bool link_ends_in_crc(const uint8_t *bytes, size_t length)
{
    uint32_t crc = CRC_START;
    for (size_t i = 0; i < length; i++) crc = crc_add(crc, bytes[i]);
    return length > CRC_BYTES && crc == CRC_RESIDUE;
}

static struct {
    size_t length;
    uint8_t block, left; /* The code byte of this block, and how much of it is still to come. */
    bool overflowed;
    uint8_t bytes[LINK_MAX_MESSAGE_BYTES + CRC_BYTES];
} in;

static void append(uint8_t byte)
{
    if (in.length < sizeof in.bytes) in.bytes[in.length++] = byte;
    else in.overflowed = true;
}

const uint8_t *link_receive(uint8_t byte, size_t *length)
{
    if (byte && in.left) {
        append(byte);
        in.left--;
    } else if (byte) {
        if (in.block && in.block != MAX_COBS_BLOCK) append(0);
        in.block = byte;
        in.left = byte - 1;
    } else if (in.block) {
        bool is_valid = !in.left && !in.overflowed && link_ends_in_crc(in.bytes, in.length);
        *length = in.length - CRC_BYTES;
        in.length = in.block = in.left = 0;
        in.overflowed = false;
        if (is_valid) return in.bytes;
        link_bad_frames++;
    }
    return NULL;
}

static struct {
    uint32_t crc;
    size_t length, code_at; /* Bytes before `code_at` are finished blocks. */
    uint8_t bytes[MAX_COBS_BLOCK + 1];
} out;

bool link_is_open(void)
{
    return out.length;
}

void link_begin(const void *fields, size_t length)
{
    if (link_is_open()) link_end();
    out.bytes[0] = 0; /* A leading delimiter makes the receiver drop any noise before the frame. */
    out.code_at = 1;
    out.length = 2;
    out.crc = CRC_START;
    link_put(fields, length);
}

void link_put(const void *part, size_t count)
{
    uint32_t crc = out.crc;
    size_t length = out.length, code_at = out.code_at;
    for (const uint8_t *byte = part; count--; byte++) {
        crc = crc_add(crc, *byte);
        if (*byte) out.bytes[length++] = *byte;
        if (!*byte || length - code_at == MAX_COBS_BLOCK) {
            out.bytes[code_at] = (uint8_t)(length - code_at);
            code_at = length++;
        }
        if (length >= sizeof out.bytes) {
            LINK_WRITE(out.bytes, code_at);
            for (size_t i = code_at + 1; i < length; i++) out.bytes[i - code_at] = out.bytes[i];
            length -= code_at;
            code_at = 0;
        }
    }
    out.crc = crc;
    out.length = length;
    out.code_at = code_at;
}

void link_end(void)
{
    uint32_t crc = ~out.crc;
    link_put(&crc, CRC_BYTES);
    out.bytes[out.code_at] = (uint8_t)(out.length - out.code_at);
    out.bytes[out.length] = 0;
    LINK_WRITE(out.bytes, out.length + 1);
    out.length = 0;
}
