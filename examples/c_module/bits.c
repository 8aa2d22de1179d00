#include "odc.h"

odc_int dc_ones(int ac, odc_int av[]) {
    if (ac != 1) return odc_error("ones takes 1 argument, but was given %d", ac);
    return __builtin_popcountll((unsigned long long)av[0]);
}
