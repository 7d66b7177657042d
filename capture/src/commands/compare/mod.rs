//! `bootscope compare`.

mod json;
pub mod selection;
mod summary;

use std::path::PathBuf;

use anyhow::{Context, ensure};
use bootscope_analysis::compare::{Settings, compare};

use crate::input::LogOptions;
use crate::output;
use crate::report::{Detail, Medium};
use selection::{BuildPrefix, Input, Selection};

#[derive(clap::Args)]
pub struct Args {
    /// The earlier boots: a capture, a raw UART dump or a boot log
    before: PathBuf,
    /// The later boots. Leave it out to compare the last two builds in BEFORE
    after: Option<PathBuf>,
    /// What to print
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Also list what did not change, the stages and the method (text and md)
    #[arg(long)]
    all: bool,
    /// The earlier build, where a file holds several
    #[arg(long, value_name = "CRC")]
    before_build: Option<BuildPrefix>,
    /// The later build, where a file holds several
    #[arg(long, value_name = "CRC")]
    after_build: Option<BuildPrefix>,
    #[command(flatten)]
    log: LogOptions,
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Format {
    /// Tables for the terminal
    #[default]
    Text,
    /// Everything, for programs
    Json,
    /// Markdown, for a pull request
    Md,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    selection::ensure_one_standard_input([&args.before].into_iter().chain(&args.after))?;
    let (first, second) = match &args.after {
        Some(after) => {
            let [first, second] = Input::load_both([&args.before, after], &args.log)?;
            (first, Some(second))
        }
        None => (Input::load(&args.before, &args.log)?, None),
    };
    let [before, after] = match &second {
        Some(second) => [
            first.select(args.before_build.as_ref(), "--before-build")?,
            second.select(args.after_build.as_ref(), "--after-build")?,
        ],
        None => two_builds(&first, args)?,
    };
    let comparison = compare(&before.side(), &after.side(), &Settings::default());
    let detail = if args.all {
        Detail::Everything
    } else {
        Detail::Brief
    };
    let document = |medium| summary::document(&comparison, [&before, &after], medium, detail);
    match args.format {
        Format::Text => document(Medium::Terminal).print_text(),
        Format::Md => document(Medium::PullRequest).print_markdown(),
        Format::Json => output::print_json(&json::Report::new(&comparison, [&before, &after])),
    }
}

/// The builds that were named, and for one that was not, the latest other.
fn two_builds<'a>(input: &'a Input, args: &Args) -> anyhow::Result<[Selection<'a>; 2]> {
    ensure!(
        input.builds.len() > 1,
        "{} does not hold two builds; give a second file to compare it with",
        input.name
    );
    let named = |prefix: Option<&BuildPrefix>, flag| {
        prefix
            .map(|prefix| input.select(Some(prefix), flag))
            .transpose()
    };
    let latest_but = |taken: Option<u32>| {
        let other = input
            .builds
            .iter()
            .copied()
            .rfind(|&build| Some(build) != taken);
        other
            .map(|build| input.of_build(Some(build)))
            .context("there is no other build")
    };
    let before = named(args.before_build.as_ref(), "--before-build")?;
    let after = named(args.after_build.as_ref(), "--after-build")?;
    let after = after.map_or_else(
        || latest_but(before.as_ref().and_then(|before| before.build)),
        Ok,
    )?;
    Ok([before.map_or_else(|| latest_but(after.build), Ok)?, after])
}
