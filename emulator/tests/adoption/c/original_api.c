/* Uses only what TI's library has, and defines the timestamp weakly, as TI's header makes it. */

#include "bootrecord.h"
#include "check.h"

static uint64_t now = 0x100000000;

__attribute__((weak)) uint64_t boot_record_get_timestamp(void)
{
    return now++;
}

extern uint8_t __boot_record_section_start[], __boot_record_section_size[];
static uint8_t memory[96] __attribute__((used, aligned(8), section(".boot_record")));

int main(void)
{
    board_start_crystal();
    board_start_uart();
    CHECK(sizeof(boot_record_profile_t) == 32 && sizeof(boot_stage_record_t) == 16);
    /* Volatile, or the compiler takes two names for two places. */
    uint8_t *volatile section = __boot_record_section_start;
    CHECK(section == memory);
    CHECK((uint32_t)__boot_record_section_size == 96);

    memset(memory, 0xA5, sizeof memory);
    CHECK(boot_record_log_profile("Early") == BOOT_RECORD_ERR_INVALID_PARAMS);
    CHECK(boot_record_init(7, NULL, 96) == BOOT_RECORD_ERR_INVALID_PARAMS);
    CHECK(boot_record_init(7, memory + 1, 95) == BOOT_RECORD_ERR_INVALID_PARAMS);
    CHECK(boot_record_init(7, memory, 0) == BOOT_RECORD_ERR_INSUFFICIENT_MEM);
    CHECK(boot_record_init(7, memory, 47) == BOOT_RECORD_ERR_INSUFFICIENT_MEM);
    CHECK(memory[0] == 0xA5);

    CHECK(boot_record_init(7, memory, 95) == BOOT_RECORD_SUCCESS);
    CHECK(boot_record_log_profile(NULL) == BOOT_RECORD_ERR_INVALID_PARAMS);
    CHECK(boot_record_log_profile("") == BOOT_RECORD_SUCCESS);
    CHECK(boot_record_log_profile("A_Name_That_Is_Longer_Than_It_May_Be") == BOOT_RECORD_SUCCESS);
    CHECK(boot_record_log_profile("Dropped") == BOOT_RECORD_ERR_OVERFLOW);

    static const struct {
        uint32_t id, count;
        uint64_t start;
        boot_record_profile_t marks[2];
        uint8_t rest[16];
    } expected = {
        7, 2, 0x100000000, {{"", 0x100000001}, {"A_Name_That_Is_Longer_T", 0x100000002}}, {[15] = 0xA5},
    };
    CHECK(memcmp(memory, &expected, sizeof memory) == 0);

    CHECK(boot_record_init(8, memory + 4, 48) == BOOT_RECORD_SUCCESS);
    CHECK(boot_record_log_profile("Word_Aligned") == BOOT_RECORD_SUCCESS);
    CHECK(strcmp((char *)memory + 20, "Word_Aligned") == 0);

    /* Names are copied by words where they can be, and nothing after the terminator may come along. */
    for (size_t offset = 0; offset < 4; offset++) {
        for (size_t length = 0; length < 26; length++) {
            char name[32] __attribute__((aligned(4))), kept[24] = {0};
            memset(name, length % 2 ? 0x01 : 0x80, sizeof name);
            name[offset + length] = 0;
            memcpy(kept, name + offset, length < 23 ? length : 23);
            boot_record_init(9, memory, 48);
            boot_record_log_profile(name + offset);
            CHECK(memcmp(memory + 16, kept, sizeof kept) == 0);
        }
    }
    say("done\n");
}
