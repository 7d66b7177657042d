/* Profiles a boot on the nRF52840-DK or nRF52 DK, and replays it when the host asks. */

#include "board.h"
#include "bootrecord.h"

static uint8_t records[1024] __attribute__((aligned(8), section(".boot_record")));

uint64_t boot_record_get_timestamp(void)
{
    return board_timer_us();
}

static void write_uart(const uint8_t *bytes, size_t length, void *context)
{
    (void)context;
    board_uart_write(bytes, length);
}

int main(void)
{
    boot_record_init(1, records, sizeof records);
    boot_record_name_stage("application");
    board_start_crystal();
    boot_record_log_profile("Crystal_Ready");
    board_start_uart();
    BOOT_RECORD_MARK("Uart_Ready");

    boot_record_boot_t boot = {.id = board_random()};
    boot_record_stream(&boot, write_uart, NULL);
    for (;;) {
        boot_record_receive(board_uart_read(), write_uart, NULL);
    }
}
