//! Names an input's boots as they arrive, and again when a capture brings more names.

use std::rc::Rc;

use super::carried::{Known, Part, PartError};
use super::image::Image;
use super::naming::{Naming, Remark, Remarks, address_in, has_addresses};
use crate::limits::{Limit, LimitExceeded};
use crate::model::{Boot, ImageId, Names, Profile, StackId, Stop};

/// Of the boots that may still change, so many of the newest are named each time.
const OPEN_BOOTS: usize = 4;

/// Enough of a boot to tell whether it has changed, or been built again, since it was named.
#[derive(Debug, PartialEq)]
struct Outline {
    build: Option<u32>,
    has_block: bool,
    images: Vec<ImageId>,
    fingerprints: usize,
    stacks: Vec<StackId>,
    stop: Option<Box<Stop>>,
}

impl Outline {
    fn of(boot: &Boot) -> Self {
        Self {
            build: boot.build,
            has_block: boot.block.is_some(),
            images: boot.images.clone(),
            fingerprints: boot.fingerprints.len(),
            stacks: boot.samples.iter().map(|sample| sample.stack).collect(),
            stop: boot.stop.clone(),
        }
    }

    /// Two boots with no names can look alike.
    fn has_names(&self) -> bool {
        self.stacks.iter().any(|&stack| stack != StackId::EMPTY)
    }
}

#[derive(Debug, Default)]
pub struct Namer {
    images: Vec<Known>,
    pub carried_places: usize,
    /// So many of the first boots are settled, and were named.
    done: usize,
    /// The first of those that lacks a name.
    first_wanting: Option<usize>,
    /// What stays true, and what more names could change.
    remarks: Remarks,
    complaints: Remarks,
    /// The boots that may still change, as they were last named. A live link asks at every read.
    open: Vec<(Outline, Remarks)>,
    unreadable: Option<PartError>,
    /// The warnings that were last put in the profile.
    told: Vec<String>,
    /// So many names have been looked through for one that is an address.
    names_seen: usize,
    has_address_names: bool,
}

impl Namer {
    pub fn add(&mut self, elf: &Image) {
        if !self.images.iter().any(|at| at.elf.as_ref() == Some(elf)) {
            let known = Known::new(elf.identity.clone(), Some(elf.clone()));
            self.images.push(known);
        }
    }

    /// Takes the payload of a capture's record of names.
    pub fn absorb(&mut self, payload: &[u8]) -> Result<(), LimitExceeded> {
        let part = match Part::parse(payload) {
            Ok(part) => part,
            Err(error) => {
                self.unreadable = Some(error);
                return Ok(());
            }
        };
        let is_same = |image: &Known| image.identity.sha256 == part.identity.sha256;
        let index = self.images.iter().position(is_same);
        let index = index.unwrap_or(self.images.len());
        if index == self.images.len() {
            Limit::Images.check(index + 1)?;
            let identity = Rc::new(part.identity.clone());
            self.images.push(Known::new(identity, None));
        }
        let news = self.images[index].absorb(&part);
        if news > 0
            && let Some(first) = self.first_wanting.take()
        {
            self.done = first;
            self.complaints.0.clear();
        }
        self.open.clear();
        self.carried_places += news;
        Limit::Addresses.check(self.carried_places)
    }

    /// The payloads of the records for all that ELF files have told since the last call.
    pub fn save(&mut self) -> Vec<Vec<u8>> {
        self.images.iter_mut().flat_map(Known::save).collect()
    }

    /// Whether a settled boot has an address with no name.
    pub fn is_wanting(&self) -> bool {
        self.first_wanting.is_some()
    }

    /// The settled boots have left the profile.
    pub fn start_over(&mut self) {
        (self.done, self.first_wanting) = (0, None);
        self.remarks.merge(&std::mem::take(&mut self.complaints));
    }

    /// Names the boots that are new or may have changed, and brings the warnings up to date.
    pub fn name(&mut self, profile: &mut Profile, settled: usize) -> Result<(), LimitExceeded> {
        let Profile { boots, names, .. } = profile;
        self.look_for_address_names(names);
        for image in &mut self.images {
            let mut builds = boots[self.done.min(boots.len())..]
                .iter()
                .filter_map(|boot| boot.build);
            image.is_a_build = image.is_a_build || builds.any(|at| image.identity.is_build(at));
        }
        let unnamed = boots.get_mut(self.done..settled).unwrap_or_default();
        for (index, boot) in (self.done..).zip(unnamed) {
            let (remarks, is_wanting) = self.name_boot(boot, names)?;
            if is_wanting {
                self.complaints.merge(&remarks);
                self.first_wanting.get_or_insert(index);
            } else {
                self.remarks.merge(&remarks);
            }
        }
        self.done = settled;
        let first_open = settled.max(boots.len().saturating_sub(OPEN_BOOTS));
        let (earlier, mut passing) = (std::mem::take(&mut self.open), Remarks::default());
        for boot in &mut boots[first_open..] {
            let outline = Outline::of(boot);
            let remarks = match earlier.iter().find(|(old, _)| *old == outline) {
                Some((_, remarks)) if !self.has_address_names && outline.has_names() => {
                    remarks.clone()
                }
                _ => self.name_boot(boot, names)?.0,
            };
            passing.merge(&remarks);
            self.open.push((Outline::of(boot), remarks));
        }
        let mut all = self.remarks.clone();
        all.merge(&self.complaints);
        all.merge(&passing);
        let warnings = self.warnings(&all.0);
        profile.warnings.retain(|old| !self.told.contains(old));
        profile.warnings.extend_from_slice(&warnings);
        self.told = warnings;
        Ok(())
    }

    /// Names all that is left, and warns if ELF files were given in vain.
    pub fn finish(&mut self, profile: &mut Profile) -> Result<(), LimitExceeded> {
        self.name(profile, profile.boots.len())?;
        if self.remarks.0.is_empty() && self.complaints.0.is_empty() {
            let given = self.images.iter().filter_map(|image| image.elf.as_ref());
            profile.warnings.extend(given.map(|elf| {
                let name = elf.name();
                format!("the ELF file {name} gave no names, as no sample, crash or span has an address in it")
            }));
        }
        Ok(())
    }

    fn look_for_address_names(&mut self, names: &Names) {
        if names.count() < self.names_seen {
            self.names_seen = 0;
        }
        let mut new = names.since(self.names_seen);
        self.has_address_names |= new.any(|name| address_in(name).is_some());
        self.names_seen = names.count();
    }

    /// The next profile has other boots and names than the last.
    pub fn change_profile(&mut self) {
        self.start_over();
        self.open.clear();
        self.names_seen = 0;
    }

    /// Returns what there is to say of its stacks, and whether it lacks a name.
    fn name_boot(
        &mut self,
        boot: &mut Boot,
        names: &mut Names,
    ) -> Result<(Remarks, bool), LimitExceeded> {
        let has_stacks =
            !boot.samples.is_empty() || boot.stop.as_deref().is_some_and(has_addresses);
        if (has_stacks && self.images.is_empty()) || !(has_stacks || self.has_address_names) {
            return Ok((Remarks::default(), has_stacks));
        }
        let mut naming = Naming::new(&mut self.images);
        if self.has_address_names {
            naming.name_marks(boot, names)?;
            // A mark is named once and for all.
            let is_use =
                |remark: &Remark| matches!(remark, Remark::Used(_) | Remark::Unverified(_));
            let uses = naming.remarks.0.extract_if(.., |remark| is_use(remark));
            uses.for_each(|remark| self.remarks.insert(remark));
        }
        naming.name_samples(boot, names)?;
        naming.name_stop(boot, names)?;
        Ok((naming.remarks, naming.is_wanting))
    }

    fn warnings(&self, remarks: &[Remark]) -> Vec<String> {
        let title = |index: usize| match &self.images[index] {
            Known { elf: Some(elf), .. } => format!("the ELF file {}", elf.name()),
            carried => format!(
                "the ELF file {}, whose names the capture carries,",
                carried.identity.name
            ),
        };
        let sentence = |remark: &Remark| {
            Some(match *remark {
                Remark::Refused(index, ref why) if remarks.contains(&Remark::Used(index)) => {
                    format!(
                        "{} does not match some of the boots, which got no names from it: {why}; give each build's ELF file",
                        title(index)
                    )
                }
                Remark::Refused(index, ref why) => format!(
                    "{} does not match the build that ran, and was not used: {why}; give that build's ELF file",
                    title(index)
                ),
                Remark::Ambiguous(one, other) => format!(
                    "{} and {} have different code at one address, and nothing shows which ran, so it has no name; give only the ELF file that ran",
                    title(one),
                    title(other)
                ),
                // The boot that showed this came after those were named.
                Remark::Unverified(index) if self.images[index].is_a_build => format!(
                    "{} matches only some of the boots, so its names in the others may be wrong; give each build's ELF file",
                    title(index)
                ),
                Remark::Unverified(index) => format!(
                    "{} could not be verified as the build that ran; if it is another, its names are wrong",
                    title(index)
                ),
                Remark::Used(index) if self.images[index].identity.has_lines => return None,
                Remark::Used(index) => format!(
                    "{} has no debug information, so it gives no files, lines or inlined functions; build it with -g, or with debug = true in Cargo's profile",
                    title(index)
                ),
            })
        };
        let damaged = self.images.iter().filter(|image| image.is_damaged);
        (remarks.iter().filter_map(sentence))
            .chain(damaged.map(|image| {
                let name = &image.identity.name;
                format!("the ELF file {name} has damaged debug information, so some addresses have no name; build or copy it again")
            }))
            .chain(self.unreadable.map(|error| error.to_string()))
            .collect()
    }
}
