/* Runs the network named by its argument on each input of standard input. networks.h lists them all.
 * Each buffer is at an odd address and ends where its allocation does, so that sanitizers see any slip. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "networks.h"

#define SERVE(label, inputs, outputs, state_bytes, call)                        \
    if (!strcmp(argv[1], label)) {                                              \
        int8_t *input = (int8_t *)malloc(inputs + 1) + 1;                       \
        int8_t *output = (int8_t *)malloc(outputs + 1) + 1;                     \
        void *state = calloc(1, state_bytes);                                   \
        while (fread(input, inputs, 1, stdin)) {                                \
            call;                                                               \
            fwrite(output, outputs, 1, stdout);                                 \
        }                                                                       \
        free(input - 1);                                                        \
        free(output - 1);                                                       \
        free(state);                                                            \
        return 0;                                                               \
    }

#define NETWORK(name, NAME)                                                                          \
    SERVE(#name "_invoke", NAME##_INPUT_SIZE, NAME##_OUTPUT_SIZE, 1, name##_invoke(input, output))   \
    SERVE(#name "_stream", NAME##_INPUT_SIZE, NAME##_OUTPUT_SIZE, sizeof(name##_state),              \
          name##_stream(state, input, output))

int main(int argc, char **argv)
{
    if (argc == 2) {
        NETWORKS
    }
    return 2;
}
