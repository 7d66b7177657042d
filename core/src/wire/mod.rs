//! The frames on the UART.
