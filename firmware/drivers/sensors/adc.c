/* The on-chip ADC. */
#include "drivers.h"

bool frontend_init(uint8_t *id)
{
    *id = 0;
    chip_init_adc();
    return true;
}

void frontend_start(void)
{
    chip_start_adc();
}
