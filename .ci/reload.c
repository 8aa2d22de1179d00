/* Usage: reload LIBRARY. Fails if loading, using and unloading the example plugin leaks address space. */
#include <dlfcn.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

enum { WARM_UP = 3, ROUNDS = 20, MOST_GROWTH_KIB = 16 << 10 };

static void *use(void *library) {
    int64_t (*sum)(int64_t) = (int64_t (*)(int64_t))dlsym(library, "plugin_sum");
    if (!sum || sum(20000) != 199990000) exit(1);
    return NULL;
}

static long mapped_kib(void) {
    long pages = 0;
    FILE *file = fopen("/proc/self/statm", "r");
    if (!file || fscanf(file, "%ld", &pages) != 1) exit(1);
    fclose(file);
    return pages * 4;
}

int main(int argc, char **argv) {
    long before = 0;
    if (argc != 2) return 2;
    for (int round = 0; round < WARM_UP + ROUNDS; round++) {
        if (round == WARM_UP) before = mapped_kib();
        /* The library is really unloaded only once the threads that used it have ended. */
        void *library = dlopen(argv[1], RTLD_NOW);
        pthread_t thread;
        if (!library || pthread_create(&thread, NULL, use, library) || pthread_join(thread, NULL)) return 1;
        dlclose(library);
    }
    long growth = mapped_kib() - before;
    printf("%d reloads took %ld KiB of address space\n", ROUNDS, growth);
    return growth > MOST_GROWTH_KIB;
}
