//! ELF files, and the records in which a capture carries names.

#![no_main]

use bootscope_analysis::capture_file::{Kind, Record, header};
use bootscope_analysis::import::Options;
use bootscope_analysis::load::{load, with_names};
use bootscope_analysis::model::Profile;
use bootscope_analysis::symbols::Image;
use bootscope_fuzz::CRC32;

/// Its addresses lie in the seeds' code.
const CRASH: &[u8] = b"I (25) boot: ESP-IDF v5.4 2nd stage bootloader\n\
    Guru Meditation Error: Core  0 panic'ed (LoadProhibited).\n\
    Backtrace: 0x00000028:0x1 0x00000045:0x1 0x00000055:0x1 0x00000069:0x1\n";

fn append(kind: Kind, payload: &[u8], file: &mut Vec<u8>) {
    let record = Record {
        kind,
        host_time_us: 1,
        payload,
    };
    record.append_to(file);
}

fn calls(profile: &Profile) -> Vec<String> {
    let stop = profile.boots[0].stop.as_ref().unwrap();
    let calls = profile.names.stacks.calls(stop.stack);
    calls.map(|call| call.describe(&profile.names)).collect()
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut file = header();
    append(Kind::Received, CRASH, &mut file);
    if let Ok(image) = Image::open("elf", input) {
        let options = Options {
            images: vec![image],
            ..Options::default()
        };
        let named = with_names(&file, &options).unwrap().bytes;
        let alone = load(&named, &Options::default()).unwrap();
        assert_eq!(calls(&alone), calls(&load(&file, &options).unwrap()));
    } else {
        let sealed = [input, &CRC32.checksum(input).to_le_bytes()].concat();
        append(Kind::Names, &sealed, &mut file);
        calls(&load(&file, &Options::default()).unwrap());
    }
});
