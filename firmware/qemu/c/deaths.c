/* The first boot panics, the second faults, and the third finishes and serves the host. */

#include "mps2.h"
#include "support.h"

BOOT_RECORD_HANDOFF(handoff, 1, 8);

uint64_t boot_record_get_timestamp(void)
{
    return board_timer_us();
}

static void panic(const char *why)
{
    boot_record_stop(BOOT_RECORD_STOP_PANIC, 0, why);
    board_reset();
}

__attribute__((used)) static void report_fault(const uint32_t *stacked)
{
    boot_record_stop(BOOT_RECORD_STOP_FAULT, stacked[6], NULL);
    board_reset();
}

__attribute__((naked)) void HardFault_Handler(void)
{
    __asm__("tst lr, #4\n ite eq\n mrseq r0, MSP\n mrsne r0, PSP\n b report_fault");
}

static void check_refusals(void)
{
    const boot_record_handoff_t unusable[] = {
        {NULL, 1, 8},           {(char *)handoff.memory + 4, 1, 8}, {handoff.memory, 0, 8},
        {handoff.memory, 9, 8}, {handoff.memory, 1, 0},             {handoff.memory, 1, 1 << 27},
    };
    for (size_t at = 0; at < sizeof unusable / sizeof *unusable; at++) {
        CHECK(boot_record_begin(&unusable[at], NULL) == BOOT_RECORD_ERR_INVALID_PARAMS);
    }
    CHECK(boot_record_begin(NULL, NULL) == BOOT_RECORD_ERR_INVALID_PARAMS);
    CHECK(boot_record_resume(&handoff) == BOOT_RECORD_ERR_ABSENT);
    CHECK(boot_record_start_stage(1, "none") == BOOT_RECORD_ERR_INVALID_PARAMS);
    CHECK(boot_record_send(write_uart, NULL) == BOOT_RECORD_ERR_INVALID_PARAMS);
    CHECK(boot_record_serve(0, NULL, write_uart, NULL) == BOOT_RECORD_ERR_INVALID_PARAMS);
    CHECK(boot_record_stop(BOOT_RECORD_STOP_PANIC, 0, NULL) == BOOT_RECORD_ERR_INVALID_PARAMS);
}

int main(void)
{
    static const uint8_t died_of[] = {0, BOOT_RECORD_STOP_PANIC, BOOT_RECORD_STOP_FAULT, 0};
    uint32_t count = board_boot_count();
    uint8_t cause = 0;
    check_refusals();

    boot_record_begin(&handoff, &(boot_record_boot_t){.id = count, .count = count});
    CHECK(boot_record_previous_died(&cause) == (cause != 0) && cause == died_of[count - 1]);
    boot_record_send_previous(write_uart, NULL);
    boot_record_start_stage(1, "unnamed");
    /* This changes the stage's check, which the marks after it must carry on. */
    boot_record_name_stage("application");
    board_work_us(1000);
    BOOT_RECORD_MARK("Clocks_Ready");
    if (count == 1) {
        panic("sensor.c:12");
    }
    board_work_us(2000);
    boot_record_log_profile("Sensor_Ready");
    if (count == 2) {
        __asm__ volatile("faulting_instruction: udf #0");
    }
    boot_record_finish();
    boot_record_send(write_uart, NULL);

    for (;;) {
        int byte = board_uart_read();
        if (byte >= 0 && boot_record_serve(byte, "AN385", write_uart, NULL) == BOOT_RECORD_REBOOT) {
            board_reset();
        }
    }
}
