//! Recognises text whose newline is wider than a byte. Splitting it at `\n` bytes would cut
//! characters in half and print garbage.

use std::io;

/// An encoding, as `iconv` names it, and the shape of its code units.
struct Wide {
    name: &'static str,
    width: usize,
    big_endian: bool,
}

/// UTF-32 is first because its little-endian byte-order mark begins with that of UTF-16.
const WIDE: [Wide; 4] = [
    Wide::new("UTF-32", 4, false),
    Wide::new("UTF-32", 4, true),
    Wide::new("UTF-16", 2, false),
    Wide::new("UTF-16", 2, true),
];

const SAMPLE_BYTES: usize = 4096;
const BYTE_ORDER_MARK: u32 = 0xFEFF;

impl Wide {
    const fn new(name: &'static str, width: usize, big_endian: bool) -> Self {
        Self {
            name,
            width,
            big_endian,
        }
    }

    fn units(&self, bytes: &[u8]) -> impl Iterator<Item = u32> {
        let shift_in = |unit, &byte| unit << 8 | u32::from(byte);
        bytes.chunks_exact(self.width).map(move |unit| {
            if self.big_endian {
                unit.iter().fold(0, shift_in)
            } else {
                unit.iter().rfold(0, shift_in)
            }
        })
    }

    /// Whether bytes without a mark read as text in this encoding: no NUL or impossible character,
    /// and either mostly ASCII or with most `\n` bytes being whole newlines. Text in a byte
    /// encoding has no zero bytes, so it never does.
    fn fits(&self, sample: &[u8]) -> bool {
        let count = |test: fn(u32) -> bool| self.units(sample).filter(|&unit| test(unit)).count();
        let ascii = count(|unit| unit < 0x80);
        let newlines = count(|unit| unit == u32::from(b'\n'));
        let newline_bytes = memchr::memchr_iter(b'\n', sample).count();
        count(|unit| unit == 0 || unit > u32::from(char::MAX)) == 0
            && ascii >= 2
            && 2 * newlines >= newline_bytes
            && (newlines >= 2 || 2 * ascii > sample.len() / self.width)
    }
}

/// Fails, naming the encoding and the way out, if `start` begins a UTF-16 or UTF-32 text.
pub fn refuse_wide(start: &[u8]) -> io::Result<()> {
    let sample = &start[..start.len().min(SAMPLE_BYTES)];
    let marked = |wide: &&Wide| wide.units(sample).next() == Some(BYTE_ORDER_MARK);
    let (finding, encoding) = if let Some(wide) = WIDE.iter().find(marked) {
        ("starts with the byte-order mark of", wide.name.to_owned())
    } else if let Some(wide) = WIDE.iter().find(|wide| wide.fits(sample)) {
        let order = if wide.big_endian { "BE" } else { "LE" };
        ("looks like", format!("{}{order}", wide.name))
    } else {
        return Ok(());
    };
    Err(io::Error::new(
        io::ErrorKind::InvalidData,
        format!(
            "{finding} {encoding} text; convert it with `iconv -f {encoding} -t UTF-8`, \
             or pass --bytes to split it at newline bytes all the same"
        ),
    ))
}
