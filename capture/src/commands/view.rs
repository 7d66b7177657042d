use std::path::{Path, PathBuf};

use anyhow::Context;
use bootscope_analysis::capture_file::EXTENSION;

use crate::elf_files;
use crate::input::{self, LogOptions};
use crate::output;
use crate::server::{Content, Listener, ServedFile, ServerOptions, assets};

#[derive(clap::Args)]
pub struct Args {
    /// Captures, raw UART dumps or boot logs [default: the bundled sample]
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Only print the address, and do not open a browser
    #[arg(long)]
    no_open: bool,
    #[command(flatten)]
    server: ServerOptions,
    #[command(flatten)]
    log: LogOptions,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let boots = match &args.files[..] {
        [] => vec![sample()?],
        paths => paths
            .iter()
            .map(|path| read(path, &args.log))
            .collect::<Result<_, _>>()?,
    };
    // The page reads these itself, and first, so that it opens the others only once.
    let images = args.log.elf.iter().map(|path| {
        Ok(ServedFile {
            name: elf_files::name_of(path),
            bytes: elf_files::read(path)?,
        })
    });
    let mut files = images.collect::<anyhow::Result<Vec<_>>>()?;
    files.extend(boots);
    let server = Listener::bind(&args.server)?.serve(
        Content::Files {
            files,
            log: args.log.clone(),
        },
        !args.no_open,
    );
    output::note("Ctrl-C stops.");
    server.run_forever();
    Ok(())
}

/// The file is loaded here as well as on the page, so that a bad one is refused in the terminal.
fn read(path: &Path, options: &LogOptions) -> anyhow::Result<ServedFile> {
    let mut bytes = Vec::new();
    let profile = input::load_watching(path, options, |piece, _| {
        bytes.extend_from_slice(piece);
        Ok(())
    })?;
    input::warn(path, &profile);
    Ok(ServedFile {
        name: input::display_name(path),
        bytes,
    })
}

fn sample() -> anyhow::Result<ServedFile> {
    let sample = assets::ALL
        .iter()
        .find(|asset| asset.name.ends_with(EXTENSION));
    let sample = sample.context("this build has no bundled sample; name a file")?;
    Ok(ServedFile {
        name: sample.name.into(),
        bytes: sample.bytes.into(),
    })
}
