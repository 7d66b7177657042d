//! The kit's buttons and its first LED. All are active low.

use bootscope_nrf52::pac::{
    P0,
    gpio::vals::{Dir, Pull},
};

const IS_NRF52840: bool = cfg!(feature = "nrf52840");
const BUTTON_PINS: [usize; 4] = if IS_NRF52840 {
    [11, 12, 24, 25]
} else {
    [13, 14, 15, 16]
};
const LED_PIN: usize = if IS_NRF52840 { 13 } else { 17 };

/// Buttons 1 to 4, by what they do.
#[derive(Clone, Copy)]
pub enum Button {
    Hang,
    Panic,
    Fault,
    Load,
}

pub struct Panel(());

impl Panel {
    pub fn start() -> Self {
        for pin in BUTTON_PINS {
            // The remainder spares the flash a check of the pin's number.
            P0.pin_cnf(pin % 32).write(|w| w.set_pull(Pull::Pullup));
        }
        let mut panel = Self(());
        panel.set_led(false);
        P0.pin_cnf(LED_PIN).write(|w| w.set_dir(Dir::Output));
        panel
    }

    pub fn is_held(&self, button: Button) -> bool {
        !P0.in_().read().pin(BUTTON_PINS[button as usize])
    }

    pub fn set_led(&mut self, lit: bool) {
        if lit {
            P0.outclr().write(|w| w.set_pin(LED_PIN, true));
        } else {
            P0.outset().write(|w| w.set_pin(LED_PIN, true));
        }
    }
}
