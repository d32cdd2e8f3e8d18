/* The general-purpose registers of an ATmega, through which avr_stdio.c talks to avr_machine.c. */
#define REGISTER_STATUS 0x3E /* Reads as whether there is more input, and takes the exit status. */
#define REGISTER_DATA 0x4A
#define REGISTER_ERRORS 0x4B
