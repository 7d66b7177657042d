//! The input's first line as a pattern, for the byte source and for `--pattern`, on the rest.

#![no_main]

use bootscope_analysis::import::{Options, Pattern, TimeUnit, import};
use bootscope_core::scan::{Arg, Buffer, ByteSource, Format};
use bootscope_fuzz::analysis;

const UNITS: [Option<TimeUnit>; 3] = [None, Some(TimeUnit::SECONDS), Some(TimeUnit::NANOS)];
const FORMATS: [Format; 6] = [
    Format::LexDecimal,
    Format::LexHex,
    Format::ExactLexDecimal,
    Format::ExactLexHex,
    Format::LexHeader,
    Format::BASE36,
];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let (pattern, text) = input.split_at(input.iter().position(|&byte| byte == b'\n').unwrap_or(0));
    scan(pattern, text.trim_ascii_start());
    if let Ok(pattern) = Pattern::new(
        &String::from_utf8_lossy(pattern),
        UNITS[input.len() % UNITS.len()],
    ) {
        match import(
            text,
            &Options {
                pattern: Some(pattern),
                ..Options::default()
            },
        ) {
            Ok(profile) => analysis::exercise(&profile),
            Err(error) => assert!(!error.to_string().contains('\x1b')),
        }
    }
});

fn scan(pattern: &[u8], text: &[u8]) {
    for count in 0..=3 {
        let (mut small, mut word, mut large) = (0_i8, Buffer::<4>::new(), 0_u64);
        let mut args = [
            Arg::number(&mut small),
            Arg::text(&mut word),
            Arg::number(&mut large),
        ];
        let mut source = ByteSource::from_slice(text);
        let outcome = source.scanf(pattern, &mut args[..count]);
        assert!(
            outcome
                .err()
                .is_none_or(|error| error.cause.position.offset <= source.bytes_read())
        );
        assert_eq!(
            source.bytes_read() as usize + source.rest().len(),
            text.len()
        );
    }
    for format in FORMATS {
        let from_stream = ByteSource::new(text.iter().copied()).scan_number::<i64>(format);
        assert_eq!(
            ByteSource::from_slice(text).scan_number(format),
            from_stream
        );
    }
}
