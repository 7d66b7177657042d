//! How much profiling delays the example's boot: the same board, with and without it.

use std::{
    io::{self, Write},
    time::Duration,
};

use bootscope_board::{Build, Chip, Config, Error, Firmware};

const BOARDS: u64 = 5;
const BOOTS_PER_BOARD: u32 = 20;
/// The most that profiling may add, beside the check of a larger image.
const BUDGET: Duration = Duration::from_micros(50);
const LIMIT: Duration = Duration::from_secs(1);
/// Time for the work that follows a boot, such as an erase.
const SETTLE: Duration = Duration::from_millis(300);

/// Means over all boots, by the emulator's own clock.
#[derive(Default)]
struct Timing {
    boot: Duration,
    image_crc: Duration,
    image_bytes: usize,
}

pub fn measure() -> anyhow::Result<()> {
    let out = &mut io::stdout();
    writeln!(
        out,
        "Boot time from the first instruction to the main loop, mean of {} emulated boots",
        BOARDS * u64::from(BOOTS_PER_BOARD)
    )?;
    for chip in Chip::ALL {
        let [without, with] =
            [Build::Unprofiled, Build::Standard].map(|build| time_boots(chip, build));
        let (without, with) = (without?, with?);
        let us = |time: Duration| time.as_secs_f64() * 1e6;
        writeln!(
            out,
            "\n{:<30}{:>12}{:>12}{:>12}",
            format!("emulated {chip}"),
            "without",
            "with",
            "profiling"
        )?;
        let mut row = |name: &str, without: f64, with: f64| {
            writeln!(
                out,
                "  {name:<28}{without:>12.0}{with:>12.0}{:>+12.0}",
                with - without
            )
        };
        row("boot, µs", us(without.boot), us(with.boot))?;
        row(
            "  the application's CRC",
            us(without.image_crc),
            us(with.image_crc),
        )?;
        row(
            "  everything else",
            us(without.boot - without.image_crc),
            us(with.boot - with.image_crc),
        )?;
        row(
            "application image, bytes",
            without.image_bytes as f64,
            with.image_bytes as f64,
        )?;
        anyhow::ensure!(
            with.boot - with.image_crc <= without.boot - without.image_crc + BUDGET,
            "recording is over its budget of {BUDGET:?}"
        );
    }
    Ok(())
}

fn time_boots(chip: Chip, build: Build) -> Result<Timing, Error> {
    let firmware = Firmware::build(chip, build)?;
    let crc = firmware
        .bootloader
        .symbol("bootscope_nrf52::image::Image::crc")?;
    let main_loop = firmware
        .application
        .symbol("application::Application::run")?;
    let mut total = Timing::default();
    for seed in 0..BOARDS {
        let mut board = firmware.board(Config::new(chip, seed))?;
        for _ in 0..BOOTS_PER_BOARD {
            board.run_for(SETTLE)?;
            board.soft_reset();
            board.run_to(crc, LIMIT)?;
            let crc_start = board.now();
            board.run_to(board.return_address(), LIMIT)?;
            total.image_crc += board.now() - crc_start;
            board.run_to(main_loop, LIMIT)?;
            total.boot += board.uptime();
        }
    }
    let boots = BOARDS as u32 * BOOTS_PER_BOARD;
    Ok(Timing {
        boot: total.boot / boots,
        image_crc: total.image_crc / boots,
        image_bytes: firmware.application.flash_bytes(),
    })
}
