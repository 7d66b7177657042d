//! Holds the sampler to its targets, with the emulator as the truth.

#[path = "../tests/adoption/build.rs"]
#[expect(dead_code, reason = "the tests use the rest")]
mod build;
#[path = "../tests/sampling/rig.rs"]
mod rig;
#[path = "../tests/sampling/subject.rs"]
mod subject;

use std::time::Duration;

use bootscope_analysis::model::Profile;
use bootscope_board::{Board, SignedBoot};

use rig::{Rig, Truth, first_suspect, names};
use subject::Subject;

/// The exception of the sampler's timer.
const TIMER2: u32 = 16 + 10;
const BOOTS: usize = 20;
const FUNCTIONS: usize = 20;
/// On each side of a comparison.
const COMPARED_BOOTS: usize = 10;

fn row(what: &str, measured: f64, target: f64) {
    let verdict = if measured <= target { "met" } else { "MISSED" };
    let measured = (measured * 100.0).round() / 100.0;
    println!("  {what:<58}{measured:>7} (at most {target}: {verdict})");
}

fn remark(what: &str, measured: f64) {
    println!("  {what:<58}{:>7}", (measured * 100.0).round() / 100.0);
}

/// The stages' lengths, which leave out the random wait for the boot's id.
fn mean_us(profile: &Profile) -> f64 {
    let stages = profile.boots.iter().flat_map(|boot| &boot.stages);
    stages.map(|stage| stage.duration_us() as f64).sum::<f64>() / profile.boots.len() as f64
}

fn accuracy(truth: &Truth, profile: &Profile) {
    let [(own, own_at), (whole, whole_at)] = truth.worst_errors(profile);
    row("worst error in a function's own share, points", own, 2.0);
    row("  and in its share with what it calls", whole, 2.0);
    println!("    ({own_at}; {whole_at})");
    let (wrong, short) = truth.wrong_and_short_stacks(profile);
    let samples: usize = profile.boots.iter().map(|boot| boot.samples.len()).sum();
    row(
        &format!("of {samples} samples, those with a wrong caller"),
        wrong.len() as f64,
        0.0,
    );
    wrong
        .iter()
        .take(3)
        .for_each(|stack| println!("    {stack:?}"));
    remark("  and those with unknown callers", short as f64);
}

/// The cycles of each of a boot's samples. Taking an interrupt and returning take 22.
fn sample_cycles(subject: &Subject) -> Vec<u64> {
    let (mut rig, mut cycles) = (Rig::settled(subject, 1), Vec::new());
    rig.board.soft_reset();
    let in_timer_handler = |board: &mut Board| board.running_exception() == Some(TIMER2);
    while rig
        .board
        .run_until(Duration::from_millis(50), in_timer_handler)
        .is_ok()
    {
        let before = rig.board.instructions();
        rig.board
            .run_until(Duration::from_millis(50), |board| !in_timer_handler(board))
            .unwrap();
        cycles.push(rig.board.instructions() - before + 22);
    }
    cycles
}

fn faults(rig: &mut Rig, moved: &Subject, truth: &Truth) {
    let functions = truth.busiest(FUNCTIONS);
    let before = rig.boots(COMPARED_BOOTS);
    let mut later = Rig::settled(moved, 2);
    let later_truth = later.truth();
    let missed = functions.iter().filter(|&&function| {
        later.slow_down(&later_truth, function);
        let suspect = first_suspect(&before, &later.boots(COMPARED_BOOTS));
        let is_missed = suspect.as_deref() != Some(function);
        if is_missed {
            println!("    {function} was slowed, and {suspect:?} blamed");
        }
        is_missed
    });
    row(
        "of 20 slowed functions, those not ranked first",
        missed.count() as f64,
        1.0,
    );

    let missed = functions.iter().filter(|&&function| {
        let place = truth
            .own_stretches(function)
            .max_by_key(|stretch| stretch.cycles);
        let profile = rig.hang_at(place.unwrap().pc);
        let stop = profile.boots.iter().find_map(|boot| boot.stop.as_ref());
        let named = stop.and_then(|stop| names(&profile, stop.stack).first().copied());
        if named != Some(function) {
            println!("    {function} hung, and {named:?} was named");
        }
        named != Some(function)
    });
    row(
        "of 20 hangs, those not given the right function",
        missed.count() as f64,
        0.0,
    );
}

fn measure(title: &str, [sampled, unsampled, moved]: [Subject; 3]) {
    println!("{title}, on the emulated nRF52840");
    let mut rig = Rig::settled(&sampled, 1);
    let (truth, profile) = (rig.truth(), rig.boots(BOOTS));
    accuracy(&truth, &profile);
    let without_us = mean_us(&Rig::settled(&unsampled, 1).boots(BOOTS));
    let added = 100.0 * (mean_us(&profile) / without_us - 1.0);
    row(
        &format!(
            "time added to {:.0} ms, from 10 kHz into 4 KiB, %",
            without_us / 1000.0
        ),
        added,
        2.0,
    );
    let cycles = sample_cycles(&sampled);
    let in_handler_us = cycles.iter().sum::<u64>() as f64 / 64.0;
    remark(
        "  of which in the sampler's interrupt, %",
        100.0 * in_handler_us / without_us,
    );
    remark(
        "  the first 60 samples, cycles each",
        cycles[..60].iter().sum::<u64>() as f64 / 60.0,
    );
    let flash = |subject: &Subject| subject.images().last().unwrap().flash_bytes() as f64;
    remark(
        "flash added, with the timer and the death handlers, bytes",
        flash(&sampled) - flash(&unsampled),
    );
    faults(&mut rig, &moved, &truth);
}

fn main() {
    // `-- rust` or `-- c` measures just that one.
    let is_left_out = |by: &str| std::env::args().any(|argument| argument == by);
    if !is_left_out("c") {
        let signed = [
            SignedBoot::sampled,
            SignedBoot::unsampled,
            SignedBoot::moved,
        ];
        let title = "embassy-boot, ed25519 and sequential-storage";
        measure(title, signed.map(|build| Subject::Signed(build().unwrap())));
    }
    if !is_left_out("rust") {
        // The last drops unused functions, which moves the others.
        let flags = ["-Os", "-Os -DUNSAMPLED", "-Os -ffunction-sections"];
        measure("littlefs, by GCC", flags.map(Subject::littlefs));
    }
}
