//! Reads a FILE argument.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, bail};
use bootscope_analysis::capture_file::{Kind, Reader};
use bootscope_analysis::import;
use bootscope_analysis::load::{LoadError, Loader};
use bootscope_analysis::model::{Boot, Names, Profile};
use bootscope_analysis::symbols::elf;

pub use crate::log_options::LogOptions;
use crate::log_options::with_remedy;
use crate::output;

const READ_BYTES: usize = 1 << 17;
/// So few boots are in a piece that the next can have their memory while it is still in the cache.
const PIECE_BYTES: usize = 1 << 13;

/// Whether the argument stands for standard input or output.
pub fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// What to call the argument in a message.
pub fn display_name(path: &Path) -> String {
    if is_standard_stream(path) {
        "standard input".into()
    } else {
        path.display().to_string()
    }
}

/// Loads a file, and prints its warnings.
pub fn load(path: &Path, options: &LogOptions) -> anyhow::Result<Profile> {
    load_watching(path, options, |_, _| Ok(())).inspect(|profile| warn(path, profile))
}

/// Hands over a file's boots in order, each as soon as it can no longer change, and returns the
/// rest of its profile. A large capture is thus never all in memory.
pub fn stream(
    path: &Path,
    options: &LogOptions,
    mut on_boot: impl FnMut(Boot, &Names),
) -> anyhow::Result<Profile> {
    let mut profile = load_watching(path, options, |_, loader| {
        if loader.awaits_names() {
            fetch_names(path, loader)?;
        }
        for boot in loader.take_settled()? {
            on_boot(boot, &loader.profile().names);
        }
        Ok(())
    })?;
    for boot in std::mem::take(&mut profile.boots) {
        on_boot(boot, &profile.names);
    }
    Ok(profile)
}

/// Prints what reading the file had to say.
pub fn warn(path: &Path, profile: &Profile) {
    for warning in &profile.warnings {
        output::warn(format_args!("{}: {warning}", display_name(path)));
    }
}

/// Loads a file, handing over each piece of it, and the loader that has just taken it.
pub fn load_watching(
    path: &Path,
    options: &LogOptions,
    on_piece: impl FnMut(&[u8], &mut Loader) -> Result<(), LoadError>,
) -> anyhow::Result<Profile> {
    let options = options.import_options()?;
    open(path)
        .and_then(|source| read(source, &options, on_piece))
        .with_context(|| format!("cannot read {}", display_name(path)))
}

/// Takes the names from all of a capture file, so that its boots need not be held back for them.
/// What cannot be read twice is left to the loader.
fn fetch_names(path: &Path, loader: &mut Loader) -> Result<(), LoadError> {
    let is_file = !is_standard_stream(path) && path.is_file();
    let Some(Ok(mut file)) = is_file.then(|| File::open(path)) else {
        return Ok(());
    };
    let (mut reader, mut buffer, mut taken) = (Reader::default(), vec![0; READ_BYTES], Ok(()));
    while let Ok(count @ 1..) = file.read(&mut buffer) {
        reader.feed(&buffer[..count], |record| {
            if record.kind == Kind::Names && taken.is_ok() {
                taken = loader.take(record);
            }
        })?;
    }
    loader.stop_awaiting_names();
    taken
}

pub fn open(path: &Path) -> anyhow::Result<Box<dyn Read>> {
    if is_standard_stream(path) {
        return Ok(Box::new(io::stdin().lock()));
    }
    if path.is_dir() {
        bail!("it is a folder; name a file in it");
    }
    match File::open(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            bail!("there is no such file; check the path")
        }
        file => Ok(Box::new(file?)),
    }
}

fn read(
    mut source: impl Read,
    options: &import::Options,
    mut on_piece: impl FnMut(&[u8], &mut Loader) -> Result<(), LoadError>,
) -> anyhow::Result<Profile> {
    let mut loader = Loader::default().with_options(options.clone());
    let (mut buffer, mut is_first) = (vec![0; READ_BYTES], true);
    loop {
        match source.read(&mut buffer) {
            Ok(0) => return loader.finish().map_err(with_remedy),
            Ok(count)
                if std::mem::take(&mut is_first) && buffer[..count].starts_with(elf::MAGIC) =>
            {
                bail!("it is an ELF file; give it with --elf, beside a capture or a log")
            }
            Ok(count) => {
                for piece in buffer[..count].chunks(PIECE_BYTES) {
                    loader.feed(piece)?;
                    on_piece(piece, &mut loader)?;
                }
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error.into()),
        }
    }
}
