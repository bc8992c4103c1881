/* Drives the fuzz target with seeded mutations, so that it runs under any compiler and repeats exactly.
 *
 *     fuzz_quick ROUNDS SEED_FILE... */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "random.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
extern long parsed_frames, refused_frames;

static void mutate(uint8_t *data, size_t size) {
    /* Early bytes matter most, because they hold the size and each frame's side information. */
    size_t at = random_below(random_below((uint32_t)size) + 1), length = 1 + random_below(16);
    length = length < size - at ? length : size - at;
    switch (random_below(4)) {
    case 0:
        data[at] ^= (uint8_t)(1 << random_below(8));
        break;
    case 1:
        data[at] = (uint8_t)random_below(256);
        break;
    case 2:
        memset(data + at, random_below(2) ? 0xFF : 0, length);
        break;
    default:
        while (length--)
            data[at++] = (uint8_t)random_below(256);
    }
}

int main(int argc, char **argv) {
    static uint8_t seed[1 << 16], data[1 << 16];
    for (int i = 2; i < argc; i++) {
        FILE *file = fopen(argv[i], "rb");
        size_t size = fread(seed, 1, sizeof seed, file);
        fclose(file);
        for (int round = 0; round < atoi(argv[1]); round++) {
            memcpy(data, seed, size);
            data[2] = (uint8_t)round;
            for (uint32_t changes = random_below(5); changes--;)
                mutate(data, size);
            LLVMFuzzerTestOneInput(data, random_below(4) ? size : random_below((uint32_t)size));
        }
    }
    printf("%ld parsed, %ld refused\n", parsed_frames, refused_frames);
    return 0;
}
