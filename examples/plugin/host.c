/* Usage: host LIBRARY. Loads the plugin, calls it from threads that come and go, and unloads it. */
#include <dlfcn.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

static void *library;

static void *use(void *unused) {
    int64_t (*sum)(int64_t) = (int64_t (*)(int64_t))dlsym(library, "plugin_sum");
    if (!sum || sum(20000) != 199990000) exit(1);
    return unused;
}

static void *load_and_use(void *path) {
    library = dlopen(path, RTLD_NOW);
    if (!library) {
        fprintf(stderr, "%s\n", dlerror());
        exit(1);
    }
    return use(NULL);
}

static void on_a_thread(void *(*work)(void *), void *argument) {
    pthread_t thread;
    if (pthread_create(&thread, NULL, work, argument) || pthread_join(thread, NULL)) exit(1);
}

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    for (int round = 0; round < 3; round++) {
        on_a_thread(load_and_use, argv[1]);
        for (int i = 0; i < 3; i++) on_a_thread(use, NULL);
        /* In the last round, the thread that unloads it has used it too. */
        if (round == 2) use(NULL);
        dlclose(library);
    }
    puts("the plugin outlived the threads that loaded it");
    return 0;
}
