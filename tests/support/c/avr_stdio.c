/* Standard streams and an exit status for a program that avr_machine.c runs. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include "avr_registers.h"

#define AT(address) (*(volatile uint8_t *)(address))

static int get(FILE *stream)
{
    (void)stream;
    return AT(REGISTER_STATUS) ? AT(REGISTER_DATA) : _FDEV_EOF;
}

static int put(char byte, FILE *stream)
{
    AT(stream == stderr ? REGISTER_ERRORS : REGISTER_DATA) = (uint8_t)byte;
    return 0;
}

static __attribute__((constructor)) void open_streams(void)
{
    static FILE data = FDEV_SETUP_STREAM(put, get, _FDEV_SETUP_RW), errors = FDEV_SETUP_STREAM(put, NULL, _FDEV_SETUP_WRITE);
    stdin = stdout = &data;
    stderr = &errors;
}

void exit(int status)
{
    for (;;) AT(REGISTER_STATUS) = (uint8_t)status;
}

/* Where the sanitizer's traps lead. */
void abort(void)
{
    fputs("undefined behaviour\n", stderr);
    exit(1);
}
