/*
 * Boot profiling for C on a Cortex-M. Link with libbootrecord.a.
 *
 * The first part has the names, layout and status codes of TI's boot stage record library, so code
 * written for that builds unchanged. The second part sends the records to bootscope.
 *
 * SPDX-License-Identifier: MIT OR Apache-2.0
 */

#ifndef BOOT_RECORD_H
#define BOOT_RECORD_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef int32_t boot_record_status_t;

#define BOOT_RECORD_SUCCESS 0
#define BOOT_RECORD_ERR_INVALID_PARAMS (-1)
#define BOOT_RECORD_ERR_INSUFFICIENT_MEM (-2)
#define BOOT_RECORD_ERR_OVERFLOW (-3)

/* A mark: 32 bytes. */
typedef struct {
    char name[24];
    uint64_t time;
} boot_record_profile_t;

/* What a record area begins with: 16 bytes, and then its marks. */
typedef struct {
    uint32_t record_id;
    uint32_t record_count;
    uint64_t start_time;
    __extension__ boot_record_profile_t profiles[0];
} boot_stage_record_t;

/* For code that names this type. No function takes one. */
typedef struct {
    void *memory_base;
    uint32_t memory_size;
    uint32_t possible_records;
    boot_stage_record_t *records;
} boot_records_t;

/*
 * Define this: microseconds since reset. It is called with interrupts masked.
 * The library's own weak definition returns 0.
 */
uint64_t boot_record_get_timestamp(void);

/*
 * Clears `size` bytes at `memory_addr` and starts a stage there. Marks go to it from now on.
 * INVALID_PARAMS: the address is null or not a multiple of 4. INSUFFICIENT_MEM: `size` is below 48.
 */
boot_record_status_t boot_record_init(uint32_t stage_id, void *memory_addr, uint32_t size);

/*
 * Records a mark, keeping 23 bytes of its name. It may be called from an interrupt.
 * INVALID_PARAMS: `name` is null, or no stage is being recorded.
 * OVERFLOW: the area is full. The host is told how many marks were dropped.
 */
boot_record_status_t boot_record_log_profile(const char *name);

/* Additions. */

/*
 * boot_record_log_profile for a string literal, three times as fast because the name is padded at
 * compile time. A name of over 23 bytes does not compile.
 */
#define BOOT_RECORD_MARK(literal)                                                                  \
    do {                                                                                           \
        static const boot_record_padded_t boot_record_name_ = {"" literal, 0};                     \
        (void)sizeof(char[sizeof(literal) <= sizeof boot_record_name_.text ? 1 : -1]);             \
        (void)boot_record_log_padded(&boot_record_name_);                                          \
    } while (0)

/* For BOOT_RECORD_MARK only. */
typedef struct {
    char text[24];
    uint32_t reserved;
} boot_record_padded_t;
boot_record_status_t boot_record_log_padded(const boot_record_padded_t *name);

/* Call the rest from one context, and not from an interrupt. */

/* How many record areas one boot can send. */
#define BOOT_RECORD_MAX_STAGES 4

#define BOOT_RECORD_RESET_POWER_ON 1
#define BOOT_RECORD_RESET_PIN 2
#define BOOT_RECORD_RESET_WATCHDOG 3
#define BOOT_RECORD_RESET_SOFTWARE 4
#define BOOT_RECORD_RESET_LOCKUP 5
#define BOOT_RECORD_RESET_WAKE 6

/* What the host is told about the boot. Leave at 0 what you do not know. */
typedef struct {
    uint64_t device; /* The chip's unique id. */
    uint32_t id;     /* Tells this boot from its neighbours. Best drawn at random. */
    uint32_t count;  /* The boot's number, one more than the last. */
    uint32_t build;  /* Identifies the firmware, for instance by its CRC-32. */
    uint8_t reset;   /* A BOOT_RECORD_RESET_ code. */
} boot_record_boot_t;

/* Sends up to 255 bytes. They are on the stack, and are gone when it returns. */
typedef void (*boot_record_write_t)(const uint8_t *bytes, size_t length, void *context);

/*
 * Names the latest stage, keeping 23 bytes.
 * INVALID_PARAMS: `name` is null, or there is no stage.
 */
boot_record_status_t boot_record_name_stage(const char *name);

/*
 * Adds a stage that an earlier image, such as a bootloader, left in memory. Call it before
 * boot_record_init, which must be given other memory.
 * The errors are boot_record_init's, and INVALID_PARAMS if the area claims more marks than fit.
 */
boot_record_status_t boot_record_adopt(void *memory_addr, uint32_t size);

/*
 * Ends recording and sends the boot. `boot` may be null. Every area must still hold its records.
 * A later call replays the same boot, whatever `boot` then is.
 * INVALID_PARAMS: `write` is null, or there is no stage.
 * OVERFLOW: there were more than BOOT_RECORD_MAX_STAGES areas; the first three and the last went.
 */
boot_record_status_t boot_record_stream(const boot_record_boot_t *boot, boot_record_write_t write,
                                        void *context);

/*
 * Takes a byte from the UART, and replays the boot when a host that connects late asks for it.
 * INVALID_PARAMS: `write` is null, or boot_record_stream has not been called.
 */
boot_record_status_t boot_record_receive(uint8_t byte, boot_record_write_t write, void *context);

#ifdef __cplusplus
}
#endif

#endif
