MEMORY {
    FLASH : ORIGIN = 0x00000000, LENGTH = 1024K
    RAM : ORIGIN = 0x20000000, LENGTH = 252K
    RETAINED : ORIGIN = 0x2003F000, LENGTH = 4K
}

/* Only `hung_boots` needs this: RAM that start-up code leaves alone. */
SECTIONS {
    .retained (NOLOAD) : { KEEP(*(.retained)) } > RETAINED
}
