//! Writes an object field by field. serde would search every key for characters to escape, which
//! is most of its time on a large report.

use serde::Serialize;

use crate::output::Escaping;
use crate::report::bulk::push_number;

#[inline]
pub fn write(out: &mut Vec<u8>, value: &(impl Serialize + ?Sized)) {
    let mut serializer = serde_json::Serializer::with_formatter(out, Escaping);
    value
        .serialize(&mut serializer)
        .expect("every key is a string");
}

/// Ends an object or a list, each of whose members has a comma after it.
pub fn close(out: &mut Vec<u8>, bracket: u8) {
    out.pop_if(|last| *last == b',');
    out.extend_from_slice(&[bracket, b',']);
}

/// The fields of an object that has been opened. Keys must need no escaping.
pub struct Fields<'a>(pub &'a mut Vec<u8>);

impl Fields<'_> {
    #[inline(always)]
    pub fn with(&mut self, key: &str, write: impl FnOnce(&mut Vec<u8>)) -> &mut Self {
        self.0.push(b'"');
        self.0.extend_from_slice(key.as_bytes());
        self.0.extend_from_slice(b"\":");
        write(self.0);
        self.0.push(b',');
        self
    }

    #[inline(always)]
    pub fn value(&mut self, key: &str, value: impl Serialize) -> &mut Self {
        self.with(key, |out| write(out, &value))
    }

    /// Text of our own, which needs no escaping.
    #[inline(always)]
    pub fn word<'w>(&mut self, key: &str, word: impl Into<Option<&'w str>>) -> &mut Self {
        self.with(key, |out| match word.into() {
            Some(word) => {
                out.push(b'"');
                out.extend_from_slice(word.as_bytes());
                out.push(b'"');
            }
            None => out.extend_from_slice(b"null"),
        })
    }

    #[inline(always)]
    pub fn number(&mut self, key: &str, number: u64) -> &mut Self {
        self.with(key, |out| push_number(out, number))
    }

    /// `write` puts a comma after each item.
    #[inline(always)]
    pub fn list(&mut self, key: &str, write: impl FnOnce(&mut Vec<u8>)) -> &mut Self {
        self.with(key, |out| {
            out.push(b'[');
            write(out);
            close(out, b']');
            out.pop();
        })
    }
}

/// Writes an object, and a comma.
#[inline(always)]
pub fn object(out: &mut Vec<u8>, write: impl FnOnce(&mut Fields<'_>)) {
    out.push(b'{');
    write(&mut Fields(out));
    close(out, b'}');
}
