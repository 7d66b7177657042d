//! Sets of bytes, written as in scanf: `[a-z_]`, `[^,]`.

use super::PatternError;

/// A set of byte values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ByteSet([u32; 8]);

impl ByteSet {
    /// Space, tab, line feed, vertical tab and carriage return.
    pub const WHITESPACE: Self = Self::of(b" \t\n\x0b\r");
    /// Everything but [`WHITESPACE`](Self::WHITESPACE).
    pub const NON_WHITESPACE: Self = Self::WHITESPACE.complement();

    /// The set of exactly these bytes.
    pub const fn of(members: &[u8]) -> Self {
        let mut set = Self([0; 8]);
        let mut index = 0;
        while index < members.len() {
            set.insert(members[index]);
            index += 1;
        }
        set
    }

    /// Parses the set at the start of `spec`, and also returns what follows its `]`.
    ///
    /// After `[` and an optional `^` for the complement come members and ranges such as `a-z`.
    /// A `]` in first place is a member, and so is a `-` that is first, last or just after a
    /// range. There are no escapes.
    ///
    /// # Errors
    ///
    /// A missing bracket, or a range that runs backwards.
    pub const fn parse(spec: &[u8]) -> Result<(Self, &[u8]), PatternError> {
        let (negated, mut rest) = match spec {
            [b'[', b'^', rest @ ..] => (true, rest),
            [b'[', rest @ ..] => (false, rest),
            _ => return Err(PatternError::UnopenedSet),
        };
        let mut set = Self([0; 8]);
        let mut first = true;
        loop {
            rest = match rest {
                [] => return Err(PatternError::UnclosedSet),
                [b']', after @ ..] if !first => {
                    return Ok((if negated { set.complement() } else { set }, after));
                }
                [low, b'-', high, after @ ..] if *high != b']' => {
                    if *high < *low {
                        return Err(PatternError::ReversedRange);
                    }
                    let mut member = *low;
                    while member < *high {
                        set.insert(member);
                        member += 1;
                    }
                    set.insert(*high);
                    after
                }
                [member, after @ ..] => {
                    set.insert(*member);
                    after
                }
            };
            first = false;
        }
    }

    /// Every byte that is not in this set.
    #[must_use]
    pub const fn complement(mut self) -> Self {
        let mut word = 0;
        while word < self.0.len() {
            self.0[word] = !self.0[word];
            word += 1;
        }
        self
    }

    /// Whether `byte` is a member.
    pub const fn contains(&self, byte: u8) -> bool {
        self.0[byte as usize / 32] & (1 << (byte % 32)) != 0
    }

    const fn insert(&mut self, byte: u8) {
        self.0[byte as usize / 32] |= 1 << (byte % 32);
    }
}
