/* The drivers that a firmware already has before it is profiled. */

#ifndef BOARD_H
#define BOARD_H

#include <stddef.h>
#include <stdint.h>

/* Microseconds since reset. It wraps after 71 minutes, long after the boot. */
uint32_t board_timer_us(void);
void board_start_crystal(void);
uint32_t board_random(void);

/* The kit's virtual COM port, at 115200 baud. Both calls wait; what is written must be in RAM. */
void board_start_uart(void);
void board_uart_write(const uint8_t *bytes, size_t length);
uint8_t board_uart_read(void);

#endif
