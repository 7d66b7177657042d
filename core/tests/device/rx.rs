use bootscope_core::rx::{RxBuffer, RxError};

fn drain<const SIZE: usize>(rx: &RxBuffer<SIZE>) -> Vec<Result<u8, RxError>> {
    let promised = rx.available();
    let items: Vec<_> = std::iter::from_fn(|| rx.fetch()).collect();
    assert_eq!(items.len(), promised);
    items
}

#[test]
fn errors_arrive_in_order_among_the_bytes() {
    let rx = RxBuffer::<8>::new();
    rx.store_error(RxError::BREAK);
    rx.store_byte(0);
    rx.store_error(RxError::PARITY | RxError::FRAMING);
    rx.store_byte(0xff);
    assert_eq!(
        drain(&rx),
        [
            Err(RxError::BREAK),
            Ok(0),
            Err(RxError::PARITY | RxError::FRAMING),
            Ok(0xff)
        ]
    );
}

#[test]
fn a_full_buffer_drops_the_new_and_says_where() {
    let rx = RxBuffer::<4>::new();
    (1..=9).for_each(|byte| rx.store_byte(byte));
    rx.store_error(RxError::OVERRUN);
    assert_eq!(rx.fetch(), Some(Ok(1)));
    rx.store_byte(10);
    assert_eq!(rx.fetch(), Some(Ok(2)));
    rx.store_byte(11);
    assert_eq!(
        drain(&rx),
        [Ok(3), Err(RxError::OVERFLOW | RxError::OVERRUN), Ok(11)]
    );
}

#[test]
fn a_reset_reads_as_an_overflow() {
    let rx = RxBuffer::<4>::new();
    rx.store_byte(1);
    rx.reset();
    rx.store_byte(2);
    assert_eq!(drain(&rx), [Err(RxError::OVERFLOW), Ok(2)]);
}

#[test]
fn the_bits_are_the_originals() {
    assert_eq!(
        [RxError::LINE.bits(), RxError::OVERFLOW.bits()],
        [0x1e, 0x20]
    );
    assert_eq!(RxError::from_bits(0xc1), None);
    let all = RxError::from_bits(0xff).unwrap();
    assert_eq!(all.bits(), 0x3e);
    assert_eq!(
        all.to_string(),
        "overrun, parity error, framing error, break, buffer overflow"
    );
}

#[test]
fn across_threads_no_byte_goes_missing_unannounced() {
    let rx = RxBuffer::<16>::new();
    let (mut next, mut received) = (Some(0), 0);
    std::thread::scope(|scope| {
        let interrupt = scope.spawn(|| {
            for count in 0..200_000_u32 {
                rx.store_byte(count as u8);
                if count % 1_000 == 0 {
                    std::thread::yield_now();
                }
            }
        });
        while !interrupt.is_finished() || rx.available() > 0 {
            for _ in 0..rx.available() {
                let item = rx.fetch().expect("what is available stays so");
                if let Ok(byte) = item {
                    assert_eq!(next.unwrap_or(byte), byte);
                    received += 1;
                }
                next = item.ok().map(|byte| byte.wrapping_add(1));
            }
            std::thread::yield_now();
        }
    });
    assert!(received >= 15);
}
