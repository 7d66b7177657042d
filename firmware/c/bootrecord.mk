# Builds libbootrecord.a with cargo. Include this file, compile with $(BOOTRECORD_CFLAGS), make
# your program depend on $(BOOTRECORD_LIB), and link it with $(BOOTRECORD_LDLIBS).

BOOTRECORD_DIR := $(abspath $(dir $(lastword $(MAKEFILE_LIST))))
# This suits -mcpu=cortex-m4 -mfloat-abi=hard. For soft floats, use thumbv7em-none-eabi.
BOOTRECORD_TARGET ?= thumbv7em-none-eabihf
BOOTRECORD_BUILD ?= $(BOOTRECORD_DIR)/target

BOOTRECORD_LIB := $(BOOTRECORD_BUILD)/$(BOOTRECORD_TARGET)/release/libbootrecord.a
BOOTRECORD_CFLAGS := -I$(BOOTRECORD_DIR)/include
# The C libraries go first, so that your code keeps their memcpy and arithmetic and not Rust's.
BOOTRECORD_LDLIBS := -L$(BOOTRECORD_DIR) -lm -lc -lgcc $(BOOTRECORD_LIB) -Wl,-z,noexecstack

bootrecord_default_goal := $(.DEFAULT_GOAL)

.PHONY: bootrecord_always
$(BOOTRECORD_LIB): bootrecord_always
	cargo build --release --manifest-path $(BOOTRECORD_DIR)/Cargo.toml \
		--target $(BOOTRECORD_TARGET) --target-dir $(BOOTRECORD_BUILD)

.DEFAULT_GOAL := $(bootrecord_default_goal)
