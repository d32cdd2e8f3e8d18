/* The host's fast form of _in_python in biquad_loop.py. It needs no C library. */

#ifdef _WIN32
#define EXPORTED __declspec(dllexport)
int DllMainCRTStartup(void) { return 1; }
#else
#define EXPORTED
#endif

typedef __INT64_TYPE__ int64;

EXPORTED void run_biquad(const int64 *section, int64 *state, int64 *samples, int64 count, int64 bits,
                         int64 limit)
{
    const int64 b0 = section[0], b1 = section[1], b2 = section[2], a1 = section[3], a2 = section[4];
    int64 x1 = state[0], x2 = state[1], y1 = state[2], y2 = state[3], remainder = state[4];
    for (int64 index = 0; index < count; index++) {
        const int64 x = samples[index];
        const int64 total = b0 * x + b1 * x1 + b2 * x2 - a1 * y1 - a2 * y2 + remainder;
        int64 y = total >> bits;
        remainder = total & (((int64)1 << bits) - 1);
        y = y < -limit ? -limit : y;
        y = y >= limit ? limit - 1 : y;
        samples[index] = y;
        x2 = x1;
        x1 = x;
        y2 = y1;
        y1 = y;
    }
    state[0] = x1;
    state[1] = x2;
    state[2] = y1;
    state[3] = y2;
    state[4] = remainder;
}
