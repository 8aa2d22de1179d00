/* odc.h: for C libraries that ODC scripts import. It needs GCC or Clang, and nothing to link with.
 *
 *     #include "odc.h"
 *
 *     odc_int dc_half(int ac, odc_int av[]) {
 *         if (ac != 1) return odc_error("half takes 1 argument, not %d", ac);
 *         return av[0] / 2;
 *     }
 *
 * Each exported function dc_NAME becomes the global NAME. Including this header in any file of a
 * library says that ALL its dc_ functions return odc_int; without it, they all return int.
 *
 * A function runs on the thread of the engine that calls it, and no lock is taken. If engines on
 * several threads import a library, its functions must be safe to call at the same time.
 */
#ifndef ODC_H
#define ODC_H

#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>

#ifdef __cplusplus
#define ODC_LINKAGE extern "C"
#else
#define ODC_LINKAGE
#endif

/* Exports a function from C++, or from a library that is built with -fvisibility=hidden. */
#define ODC_EXPORT ODC_LINKAGE __attribute__((visibility("default")))

typedef int64_t odc_int;

/* The rest is defined weakly, so that any number of files in a library may include this header. */

struct odc_failure {
    int failed;
    char message[512];
};
extern __thread struct odc_failure odc_last_failure;
__attribute__((weak, visibility("hidden"))) __thread struct odc_failure odc_last_failure;

/* Makes the call under way fail with a `host` error, once it returns. It formats like printf. */
__attribute__((format(printf, 1, 2), unused)) static odc_int odc_error(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(odc_last_failure.message, sizeof odc_last_failure.message, format, arguments);
    va_end(arguments);
    odc_last_failure.failed = 1;
    return 0;
}

/* The mark by which the loader knows a library that includes this header. */
ODC_EXPORT int odc_abi_version(void);
ODC_EXPORT __attribute__((weak)) int odc_abi_version(void) {
    return 1;
}

/* The loader calls this after each call: it gives the message of a failure, or else NULL. */
ODC_EXPORT const char *odc_take_error(void);
ODC_EXPORT __attribute__((weak)) const char *odc_take_error(void) {
    if (!odc_last_failure.failed) return NULL;
    odc_last_failure.failed = 0;
    return odc_last_failure.message;
}

#endif
