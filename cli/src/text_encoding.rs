//! Detects the encoding of a user's file and decodes it. Every input file is read through this module.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::error::{Failure, Result};
use crate::output;

pub struct TextFile {
    pub file: File,
    encoding: &'static Encoding,
    /// Whether U+FFFD in the text may stand for bytes that could not be decoded.
    pub may_be_damaged: bool,
}

impl TextFile {
    /// `named` is the encoding that the user gave. Only a byte-order mark overrides it.
    pub fn open(path: &Path, named: Option<&'static Encoding>) -> Result<Self> {
        let unreadable = |error: io::Error| Failure::in_file(path, error);
        let mut file = seekable(path).map_err(unreadable)?;
        let mut start = Vec::new();
        (&file).take(4096).read_to_end(&mut start).and_then(|_| file.rewind()).map_err(unreadable)?;
        if start.starts_with(b"PK\x03\x04") || start.starts_with(b"\xd0\xcf\x11\xe0") {
            return Err(Failure::in_file(path, "this is a workbook or a zip archive; save it as CSV, or unpack it"));
        }
        if start.starts_with(b"\xff\xfe\0\0") || start.starts_with(b"\0\0\xfe\xff") {
            return Err(Failure::in_file(path, "this is UTF-32; save it as UTF-8"));
        }
        let marked = Encoding::for_bom(&start).map(|(encoding, _)| encoding).or(named).or(unmarked_utf16(&start));
        if let Some(encoding) = marked.filter(|&encoding| encoding != UTF_8) {
            return Ok(Self { file, encoding, may_be_damaged: true });
        }
        let stats = EncodingStats::of(&file).and_then(|stats| file.rewind().map(|()| stats)).map_err(unreadable)?;
        let encoding = marked
            .or(stats.encoding())
            .ok_or_else(|| Failure::in_file(path, "the text is neither UTF-8 nor Windows-1252; save it as UTF-8"))?;
        if encoding == WINDOWS_1252 {
            output::note(format_args!("{} is not UTF-8, so it is read as Windows-1252.", path.display()));
        }
        Ok(Self { file, encoding, may_be_damaged: encoding == UTF_8 && stats.invalid > 0 })
    }

    /// The text as UTF-8, with no byte-order mark.
    pub fn reader(&self) -> impl Read {
        DecodeReaderBytesBuilder::new()
            .encoding(Some(self.encoding))
            .bom_override(true)
            .strip_bom(true)
            .build(&self.file)
    }
}

/// Reads all of a small file and normalises its line ends to `\n`.
pub fn read(path: &Path) -> Result<String> {
    let (file, mut text) = (TextFile::open(path, None)?, String::new());
    file.reader().read_to_string(&mut text).map_err(|error| Failure::in_file(path, error))?;
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    match text.lines().position(|line| line.contains(char::REPLACEMENT_CHARACTER)).filter(|_| file.may_be_damaged) {
        Some(line) => Err(Failure::at_line(path, line + 1, DAMAGED)),
        None => Ok(text),
    }
}

pub const DAMAGED: &str = "this line has bytes that are not in the file's encoding; save the file as UTF-8";

/// The file is read twice, so a pipe is copied first. `-` is standard input.
fn seekable(path: &Path) -> io::Result<File> {
    let mut source: Box<dyn Read> = match path.to_str() {
        Some("-") => Box::new(io::stdin()),
        _ if path.is_file() => return File::open(path),
        _ => Box::new(File::open(path)?),
    };
    let mut copy = tempfile::tempfile()?;
    io::copy(&mut source, &mut copy)?;
    copy.rewind().map(|()| copy)
}

/// In UTF-16, every other byte of ASCII text is zero.
fn unmarked_utf16(start: &[u8]) -> Option<&'static Encoding> {
    let zeros = |offset| start.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|&(offset, _)| zeros(offset) > start.len() / 4).map(|(_, it)| it)
}

/// Statistics on a file's runs of non-ASCII bytes, used to guess its encoding.
#[derive(Default)]
struct EncodingStats {
    /// The number of runs that are valid UTF-8, and the number that are not.
    valid: usize,
    invalid: usize,
    /// The number of runs, and the number with four or more bytes. A long run is a whole non-ASCII word, which Western
    /// text does not have.
    runs: usize,
    long_runs: usize,
}

impl EncodingStats {
    fn of(mut file: impl Read) -> io::Result<Self> {
        let (mut stats, mut bytes) = (Self::default(), Vec::new());
        loop {
            let ended = file.by_ref().take(1 << 16).read_to_end(&mut bytes)? == 0;
            // Keep trailing non-ASCII bytes for the next block, in case the block boundary splits a character.
            let whole = if ended { bytes.len() } else { bytes.iter().rposition(u8::is_ascii).unwrap_or(0) };
            for run in bytes[..whole].split(u8::is_ascii).filter(|run| !run.is_empty()) {
                stats.runs += 1;
                stats.long_runs += usize::from(run.len() >= 4);
                match str::from_utf8(run) {
                    Ok(_) => stats.valid += 1,
                    Err(_) => stats.invalid += 1,
                }
            }
            bytes.drain(..whole);
            if ended {
                return Ok(stats);
            }
        }
    }

    /// Windows-1252 text is almost never valid UTF-8 by chance, so a fair share of valid runs means damaged UTF-8.
    fn encoding(&self) -> Option<&'static Encoding> {
        if self.valid >= self.invalid {
            Some(UTF_8)
        } else if self.long_runs * 10 > self.runs {
            None
        } else {
            Some(if self.valid * 20 > self.invalid { UTF_8 } else { WINDOWS_1252 })
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decoded(bytes: &[u8]) -> Result<String> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        read(file.path())
    }

    #[test]
    fn every_usual_way_of_saving_gives_the_same_text() {
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
        let saved = [
            "Renée’s\nmug".into(),
            "\u{feff}Renée’s\r\nmug".into(),
            b"Ren\xe9e\x92s\rmug".to_vec(),
            utf16("\u{feff}Renée’s\r\nmug", u16::to_le_bytes),
            utf16("\u{feff}Renée’s\nmug", u16::to_be_bytes),
            utf16("Renée’s\nmug", u16::to_le_bytes),
        ];
        saved.iter().for_each(|bytes| assert_eq!(decoded(bytes).unwrap(), "Renée’s\nmug"));
        let long = "李a".repeat(40_000);
        assert_eq!(decoded(long.as_bytes()).unwrap(), long);
    }

    #[test]
    fn what_cannot_be_read_is_named_and_not_guessed() {
        let cause = |bytes: &[u8]| decoded(bytes).unwrap_err().message;
        assert!(cause(b"name\n\xc8\xe2\xe0\xed \xcf\xe5\xf2\xf0\xee\xe2").contains("neither UTF-8 nor Windows-1252"));
        assert!(cause(b"Ren\xc3\xa9e\nRen\xe9e").contains(":2: this line has bytes"));
        assert!(cause(b"PK\x03\x04..").contains("workbook"));
    }
}
