/* Inputs of the network `net` on standard input; its outputs out. */
#include <stdio.h>

#include "net.h"

int main(void)
{
    static int8_t input[NET_INPUT_SIZE], output[NET_OUTPUT_SIZE];
    while (fread(input, sizeof input, 1, stdin)) {
        net_invoke(input, output);
        fwrite(output, sizeof output, 1, stdout);
    }
    return 0;
}
