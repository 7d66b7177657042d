//! Every importer, on any bytes.

#![no_main]

use bootscope_analysis::import::import;
use bootscope_fuzz::analysis;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Ok(profile) = import(input, &Default::default()) {
        let mut marks = profile
            .boots
            .iter()
            .flat_map(|boot| &boot.stages)
            .flat_map(|stage| stage.marks());
        assert!(!profile.boots.is_empty() && marks.all(|mark| mark.step_us <= mark.at_us));
        analysis::exercise(&profile);
    }
});
