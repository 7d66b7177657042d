//! The device library, on the host: a fake clock, and a flash model that loses power.

mod boot_block;
mod boot_block_store;
mod commands;
mod eeprom;
mod flash;
mod handoff;
mod power_cuts;
mod records;
mod rx;
mod stream;
mod support;
mod ticker;
