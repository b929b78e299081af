//! Reads files as a stream of chunks that hold whole lines.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;

use crate::encoding;

/// The most that one read takes in. A longer line makes a longer chunk.
const READ_BYTES: usize = 128 << 10;

/// A place to read lines from.
pub enum Source {
    Stdin,
    File(PathBuf),
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Source::Stdin => f.write_str("standard input"),
            Source::File(path) => path.display().fmt(f),
        }
    }
}

impl Source {
    /// The size in bytes, if it is known before reading.
    ///
    /// Does not open the file, since opening a named pipe waits for its writer.
    pub fn size(&self) -> io::Result<Option<u64>> {
        let Source::File(path) = self else {
            return Ok(None);
        };
        let metadata = path.metadata()?;
        if metadata.is_dir() {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        Ok(metadata.is_file().then_some(metadata.len()))
    }

    /// Starts reading. With `any_bytes`, text in a wide encoding is not refused.
    pub fn chunks(&self, any_bytes: bool) -> io::Result<Chunks> {
        Ok(Chunks {
            reader: match self {
                Source::Stdin => Box::new(io::stdin()),
                Source::File(path) => Box::new(File::open(path)?),
            },
            partial_line: Vec::new(),
            accepted: any_bytes,
            ended: false,
        })
    }
}

/// One or more lines. Only the last line of a source can lack its newline.
pub struct Chunk(Vec<u8>);

impl Chunk {
    pub fn bytes(&self) -> usize {
        self.0.len()
    }

    /// The lines, without their `\n`. As in awk, a `\r` before it belongs to the line.
    pub fn lines(&self) -> impl Iterator<Item = &[u8]> {
        let text = self.0.strip_suffix(b"\n").unwrap_or(&self.0);
        let ends = memchr::memchr_iter(b'\n', text).chain([text.len()]);
        let mut start = 0;
        ends.map(move |end| &text[std::mem::replace(&mut start, end + 1)..end])
    }
}

/// The chunks of one source.
pub struct Chunks {
    reader: Box<dyn Read>,
    /// What followed the last newline of the previous read.
    partial_line: Vec<u8>,
    /// Whether the encoding needs no more checking.
    accepted: bool,
    /// A terminal can be read again after its end, and would wait for a second Ctrl-D.
    ended: bool,
}

impl Chunks {
    /// Returns as soon as a read completes a line, so that a slow pipe is not held up.
    pub fn read(&mut self) -> io::Result<Option<Chunk>> {
        let mut text = std::mem::take(&mut self.partial_line);
        let mut filled = text.len();
        let end = loop {
            if self.ended {
                break filled;
            }
            text.resize(filled + READ_BYTES, 0);
            let fresh = match self.reader.read(&mut text[filled..]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                result => filled..filled + result?,
            };
            self.ended = fresh.is_empty();
            filled = fresh.end;
            if let Some(newline) = memchr::memrchr(b'\n', &text[fresh.clone()]) {
                break fresh.start + newline + 1;
            }
        };
        if !std::mem::replace(&mut self.accepted, true) {
            encoding::refuse_wide(&text[..filled])?;
        }
        self.partial_line = text[end..filled].to_vec();
        text.truncate(end);
        // A batch is limited by the bytes in its chunks, so a small one must not keep its buffer.
        if end < READ_BYTES / 2 {
            text.shrink_to_fit();
        }
        Ok((end > 0).then_some(Chunk(text)))
    }
}
