//! Requests, noise and line errors, from the receive buffer to the device's reply.

#![no_main]

use bootscope_core::boot_block::Store;
use bootscope_core::command::{Device, Server};
use bootscope_core::eeprom::Eeprom;
use bootscope_core::handoff::Handoff;
use bootscope_core::rx::{RxBuffer, RxError};
use bootscope_core::ticker::Ticker;
use bootscope_core::wire::{Decoder, Event, MAX_FRAME, Message};
use bootscope_fuzz::flash::Flash;
use bootscope_fuzz::{frames, pieces};

bootscope_core::clock!(1_u64);

static HANDOFF: Handoff<2, 8> = Handoff::new();

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut boot = HANDOFF.begin(Default::default());
    let mut store = Store::open(Eeprom::mount(Flash::blank()).unwrap()).unwrap();
    let (rx, ticker, mut server) = (RxBuffer::<256>::new(), Ticker::new(), Server::new());
    for (control, piece) in pieces(input) {
        let bytes = match control % 4 {
            0 => piece.to_vec(),
            _ => frames::seal(frames::TO_DEVICE, piece),
        };
        bytes.into_iter().for_each(|byte| rx.store_byte(byte));
        if control >= 0xf0 {
            rx.store_error(RxError::FRAMING);
        }
        while rx.available() > 0 {
            let device = Device {
                chip: "fuzz",
                boot: &mut boot,
                storage: Some(&mut store),
                ticker: Some(&ticker),
            };
            if let Some(reply) = server.poll(&rx, device, &mut [0; MAX_FRAME]) {
                Decoder::new().feed(reply.frame, |event| {
                    assert!(matches!(event, Event::Frame(frame) if matches!(frame.message, Message::Reply { .. })));
                });
            }
        }
    }
    // No command may leave a block that the next boot reads differently.
    let block = *store.block();
    let eeprom = std::mem::replace(store.eeprom(), Eeprom::mount(Flash::blank()).unwrap());
    assert_eq!(
        *Store::open(Eeprom::mount(eeprom.into_flash()).unwrap())
            .unwrap()
            .block(),
        block
    );
});
