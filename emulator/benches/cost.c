/*
 * A mark from C in several ways, each in a function whose instructions the benchmark counts. The
 * baseline is the obvious way to fill the same layout: strncpy, and no guard against interrupts.
 */

#include <string.h>

#include "board.h"
#include "bootrecord.h"

#define MEASURED __attribute__((noipa))
/* Rules out a tail call, so that every function has the same frame around its work. */
#define END() __asm__ volatile("nop")

static uint64_t records[128], plain_records[128];
boot_records_t plain = {plain_records, 1024, 31, (boot_stage_record_t *)plain_records};

uint64_t boot_record_get_timestamp(void)
{
    return board_timer_us();
}

MEASURED int plain_log(const char *name)
{
    if (name == NULL || plain.records == NULL) {
        return -1;
    }
    uint32_t count = plain.records->record_count;
    if (count == plain.possible_records) {
        return -3;
    }
    boot_record_profile_t *mark = plain.records->profiles + count;
    strncpy(mark->name, name, 23);
    mark->name[23] = 0;
    mark->time = boot_record_get_timestamp();
    plain.records->record_count = count + 1;
    return 0;
}

MEASURED void nothing(void)
{
    __asm__ volatile("nop" ::: "lr");
}

MEASURED void baseline(void)
{
    plain_log("Sixteen_Letters_");
    END();
}

MEASURED void by_function(void)
{
    boot_record_log_profile("Sixteen_Letters_");
    END();
}

MEASURED void by_odd_address(void)
{
    static const char name[] __attribute__((aligned(4))) = " Sixteen_Letters_";
    boot_record_log_profile(name + 1);
    END();
}

MEASURED void by_macro(void)
{
    BOOT_RECORD_MARK("Sixteen_Letters_");
    END();
}

int main(void)
{
    boot_record_init(1, records, sizeof records);
    nothing();
    baseline();
    by_function();
    by_odd_address();
    by_macro();
}
