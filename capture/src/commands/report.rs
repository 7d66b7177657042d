use std::path::PathBuf;

use anyhow::Context;

use crate::input::{self, LogOptions};
use crate::output;
use crate::report::{self, Medium};

#[derive(clap::Args)]
pub struct Args {
    /// A capture, a raw UART dump or a boot log
    file: PathBuf,
    /// What to print
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Draw the boot with this number, and not the latest (text and md)
    #[arg(long, value_name = "N")]
    boot: Option<u64>,
    #[command(flatten)]
    log: LogOptions,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Format {
    /// A summary and a timeline for the terminal
    #[default]
    Text,
    /// Everything, for programs
    Json,
    /// A row for each mark
    Csv,
    /// The summary as Markdown, for a pull request
    Md,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let profile = input::load(&args.file, &args.log)?;
    let name = input::display_name(&args.file);
    let find = |number| {
        let mut boots = profile.boots.iter().enumerate();
        boots.rposition(|(index, boot)| boot.number(index) == number).with_context(|| {
            format!("{name} has no boot {number}; without --boot, the report gives the numbers that it has")
        })
    };
    let chosen = args.boot.map(find).transpose()?;
    match args.format {
        Format::Text => report::summary(&profile, &name, chosen, Medium::Terminal).print_text(),
        Format::Md => {
            report::summary(&profile, &name, chosen, Medium::PullRequest).print_markdown()
        }
        Format::Json => output::print_json(&report::json::Report::new(&profile)),
        Format::Csv => output::print(|out| report::csv::write(&profile, out)),
    }?;
    // The process is about to end, and freeing each boot would take longer than the report did.
    std::mem::forget(profile);
    Ok(())
}
