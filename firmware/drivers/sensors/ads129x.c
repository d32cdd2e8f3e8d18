/* Texas Instruments' ADS1298 and ADS1299, on their own clock and reference. START is tied low. */
#include "drivers.h"

enum { RESET = 0x06, START = 0x08, RDATAC = 0x10, SDATAC = 0x11, RREG = 0x20, WREG = 0x40 };
enum { ID, CONFIG1, CONFIG3 = 0x03, LOFF, CH1SET, BIAS_SENSP = 0x0D, BIAS_SENSN, LOFF_SENSP, LOFF_SENSN, CONFIG4 = 0x17 };

#define INPUTS 8
#define USED ((1 << EMG_CHANNELS) - 1)
#define ID_MASK 0x1F        /* The rest is the revision, or tells the ADS1298R. */
#define POWERED_DOWN 0x81   /* And shorted, as an unused input should be. */
#define LEAD_OFF_COMPARATORS 0x02
#define STATUS_MARK 0xC

/* The reference, and the bias drive with its own reference, are on. Lead-off is sensed by 6 nA of DC. */
#if IS_ADS1299
#define CHIP_ID 0x1E
#define CONFIG3_VALUE 0xEC
#define LOFF_VALUE 0x00
#else
#define CHIP_ID 0x12
#define CONFIG3_VALUE 0xCC
#define LOFF_VALUE 0x03
#endif

static uint32_t transfer(uint32_t sent, int bytes)
{
    uint32_t answer = 0;
    while (bytes--) answer = answer << 8 | chip_spi_transfer((uint8_t)(sent >> 8 * bytes));
    return answer;
}

/* The chip needs four of its clocks to decode a command. A byte at the slow SPI rate, and the last wait, are longer. */
static uint8_t command(uint32_t sent, int bytes)
{
    spi_begin(FRONTEND_CS_PIN, 1, false);
    uint8_t answer = (uint8_t)transfer(sent, bytes);
    for (volatile int wait = 0; wait < 100; wait++) {}
    spi_end(FRONTEND_CS_PIN);
    return answer;
}

static uint8_t get(uint32_t address)
{
    return command((RREG | address) << 16, 3);
}

static void set(uint32_t address, uint32_t value)
{
    command((WREG | address) << 16 | value, 3);
}

bool frontend_init(uint8_t *id)
{
    delay_ms(150); /* It wakes 2^18 clocks after its supply. */
    command(RESET, 1);
    delay_ms(1);
    command(SDATAC, 1); /* It wakes streaming, and takes no other command until that stops. */
    *id = get(ID);
    if ((*id & ID_MASK) != CHIP_ID) return false;
    set(CONFIG3, CONFIG3_VALUE);
    set(CONFIG1, ADS_CONFIG1);
    set(LOFF, LOFF_VALUE);
    for (uint32_t c = 0; c < INPUTS; c++) set(CH1SET + c, c < EMG_CHANNELS ? ADS_GAIN_CODE << 4 : POWERED_DOWN);
    for (uint32_t address = BIAS_SENSP; address <= LOFF_SENSN; address++) set(address, USED);
    set(CONFIG4, LEAD_OFF_COMPARATORS);
    if (get(LOFF_SENSN) != USED) return false;
    delay_ms(150); /* The reference settles. */
    command(RDATAC, 1);
    chip_enable_drdy_interrupt();
    return true;
}

void frontend_start(void)
{
    command(START, 1);
}

/* The status is 1100, a lead-off bit for each positive input, one for each negative, and four more. */
void frontend_read(void)
{
    int32_t raw[EMG_CHANNELS];
    spi_begin(FRONTEND_CS_PIN, 1, true);
    uint32_t status = transfer(0, 3);
    for (int c = 0; c < EMG_CHANNELS; c++) raw[c] = (int32_t)(transfer(0, 3) ^ 0x800000) - 0x800000;
    spi_end(FRONTEND_CS_PIN);
    on_frame_sampled(raw, status >> 20 == STATUS_MARK ? (status >> 12 | status >> 4) & USED : USED);
}
