//! What a plain mark cannot say, packed into the names of ordinary entries.
//!
//! The bytes hold no zero and no pointer, so any release of the library checks them and sends
//! them on whole, in any image. `docs/formats.md` specifies them.

/// The first byte of an entry that holds part of a [`Detail`]. None occurs in UTF-8.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Part {
    /// It ends what the entry before it began.
    Last = 0xFC,
    /// It follows on, and so does the next.
    Middle = 0xFD,
    /// It begins a detail that the next goes on with.
    First = 0xFE,
    /// It holds a whole detail.
    Whole = 0xFF,
}

impl Part {
    /// Splits an entry's name into its part and the detail's bytes, unless it is a plain name.
    #[inline(always)]
    pub fn of(name: &[u8]) -> Option<(Self, &[u8])> {
        let (part, bytes) = match name.split_first()? {
            (0xFC, bytes) => (Self::Last, bytes),
            (0xFD, bytes) => (Self::Middle, bytes),
            (0xFE, bytes) => (Self::First, bytes),
            (0xFF, bytes) => (Self::Whole, bytes),
            _ => return None,
        };
        Some((part, bytes))
    }

    /// Whether a detail starts here.
    pub fn begins(self) -> bool {
        matches!(self, Self::First | Self::Whole)
    }

    /// Whether a detail ends here.
    pub fn ends(self) -> bool {
        matches!(self, Self::Last | Self::Whole)
    }
}

/// What a [`Detail`] says.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(u8)]
pub enum Kind {
    /// A mark.
    #[default]
    Mark = 0,
    /// The span with this key begins.
    Begin = 1,
    /// The span with this key ends.
    End = 2,
    /// The task's wait for what the label names is over.
    Waited = 3,
    /// The task begins. The key is its parent plus one, or 0.
    TaskStart = 4,
    /// The task has this name.
    TaskName = 5,
    /// The task has done its work.
    TaskDone = 6,
    /// The stage has this name.
    StageName = 7,
    /// The clock began again from zero.
    Restart = 8,
    /// Two of these in a row are one moment, before and after a change of the clock's rate.
    Retime = 9,
    /// The next mark ends the span that the entry at the key, counted from 1, began.
    Closes = 10,
    /// Something newer than this reader, and no mark.
    Newer = 15,
}

const KINDS: [Kind; 11] = {
    use Kind::*;
    [
        Mark, Begin, End, Waited, TaskStart, TaskName, TaskDone, StageName, Restart, Retime, Closes,
    ]
};

const HAS_NUMBER: u8 = 0x10;
const HAS_ADDRESS: u8 = 0x20;
const SAME_RUN: u8 = 0x40;
/// Keeps the byte of the kind from being zero.
pub(crate) const KIND_BIT: u8 = 0x80;
/// A number goes six bits to a byte, with one of these two.
pub(crate) const MORE_DIGITS: u8 = 0x80;
pub(crate) const LAST_DIGIT: u8 = 0x40;

/// One event of a stage.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Detail<'a> {
    /// What it says.
    pub kind: Kind,
    /// 0 for the main code. Interrupts are odd, and other tasks even.
    pub task: u32,
    /// The interrupt has not returned since its last mark.
    pub same_run: bool,
    /// Its meaning depends on the kind.
    pub key: u32,
    /// The label's number.
    pub number: Option<u32>,
    /// The label's address.
    pub address: Option<u64>,
    /// The label's text, with no zero in it.
    pub text: &'a [u8],
}

impl<'a> Detail<'a> {
    /// Passes its bytes to `put`.
    pub fn write(&self, mut put: impl FnMut(u8)) {
        let flag = |is_set: bool, flag| if is_set { flag } else { 0 };
        put(KIND_BIT
            | self.kind as u8
            | flag(self.number.is_some(), HAS_NUMBER)
            | flag(self.address.is_some(), HAS_ADDRESS)
            | flag(self.same_run, SAME_RUN));
        let mut number = |mut rest: u64| {
            while rest > 63 {
                put(MORE_DIGITS | rest as u8 & 63);
                rest >>= 6;
            }
            put(LAST_DIGIT | rest as u8);
        };
        number(self.task.into());
        number(self.key.into());
        self.number.into_iter().for_each(|n| number(n.into()));
        self.address.into_iter().for_each(number);
        self.text.iter().for_each(|&byte| put(byte));
    }

    /// The detail in these bytes, unless they are none or end before its text.
    pub fn read(bytes: &'a [u8]) -> Option<Self> {
        let (&head, mut rest) = bytes
            .split_first()
            .filter(|(head, _)| *head & KIND_BIT != 0)?;
        let mut number = |is_there: bool| {
            if !is_there {
                return Some(None);
            }
            let last = rest.iter().position(|digit| digit & 0xC0 == LAST_DIGIT)?;
            let digits = rest.split_off(..=last)?.iter().rev();
            let value = digits.fold(0, |value, digit| value << 6 | u64::from(digit & 63));
            Some(Some(value))
        };
        Some(Self {
            kind: *KINDS.get(usize::from(head & 15)).unwrap_or(&Kind::Newer),
            same_run: head & SAME_RUN != 0,
            task: number(true)?? as u32,
            key: number(true)?? as u32,
            number: number(head & HAS_NUMBER != 0)?.map(|number| number as u32),
            address: number(head & HAS_ADDRESS != 0)?,
            text: rest,
        })
    }
}
