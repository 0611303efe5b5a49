use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use mipdeco_core::{Error, Result};

/// How a text file's letters are stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Encoding {
    /// Without a byte order mark. Plain ASCII counts as this.
    #[default]
    Utf8,
    /// With a byte order mark, as Excel's "CSV UTF-8" has.
    Utf8WithMark,
    /// Two bytes a unit with the low one first, as Windows writes "Unicode".
    Utf16LittleEndian,
    /// Two bytes a unit with the high one first.
    Utf16BigEndian,
    /// Some code page, read as Windows-1252. ASCII, and so every number, is right; other letters may not be.
    CodePage,
}

impl Encoding {
    fn detect(bytes: &[u8]) -> Self {
        match bytes {
            [0xEF, 0xBB, 0xBF, ..] if is_utf8(bytes) => Self::Utf8WithMark,
            [0xFF, 0xFE, ..] | [1..=127, 0, 1..=127, 0, ..] => Self::Utf16LittleEndian,
            [0xFE, 0xFF, ..] | [0, 1..=127, 0, 1..=127, ..] => Self::Utf16BigEndian,
            _ if is_utf8(bytes) => Self::Utf8,
            _ => Self::CodePage,
        }
    }

    pub(crate) fn encode(self, text: &str) -> Vec<u8> {
        let marked_units = || std::iter::once(0xFEFF).chain(text.encode_utf16());
        match self {
            Self::Utf8 => text.into(),
            Self::Utf8WithMark => format!("\u{FEFF}{text}").into(),
            Self::Utf16LittleEndian => marked_units().flat_map(u16::to_le_bytes).collect(),
            Self::Utf16BigEndian => marked_units().flat_map(u16::to_be_bytes).collect(),
            Self::CodePage => WINDOWS_1252.encode(text).0.into_owned(),
        }
    }
}

fn is_utf8(bytes: &[u8]) -> bool {
    std::str::from_utf8(bytes).is_ok()
}

/// A decoded file.
#[derive(Clone, Debug)]
pub struct Text {
    /// Every line ends in `\n` and keeps its number. No-break spaces are plain ones, and code fences are blank.
    pub content: String,
    /// The one that it was decoded from.
    pub encoding: Encoding,
    /// Whether the file has Windows line ends.
    pub crlf: bool,
}

impl Text {
    pub(crate) fn decode(origin: &str, bytes: &[u8]) -> Result<Self> {
        let encoding = Encoding::detect(bytes);
        let unmarked = bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes);
        let decoded = match encoding {
            Encoding::Utf8 | Encoding::Utf8WithMark => String::from_utf8_lossy(unmarked),
            Encoding::Utf16LittleEndian => UTF_16LE.decode_with_bom_removal(bytes).0,
            Encoding::Utf16BigEndian => UTF_16BE.decode_with_bom_removal(bytes).0,
            Encoding::CodePage => WINDOWS_1252.decode_without_bom_handling(unmarked).0,
        };
        if decoded.contains('\0') {
            return Err(not_text(origin, bytes));
        }
        let mut content = String::with_capacity(decoded.len() + 1);
        for line in decoded.lines().flat_map(|line| line.trim_end_matches('\r').split('\r')) {
            if !line.starts_with("```") {
                content.push_str(line);
            }
            content.push('\n');
        }
        if !content.is_ascii() {
            content = content.replace(['\u{A0}', '\u{202F}'], " ");
        }
        Ok(Self { content, encoding, crlf: decoded.contains("\r\n") })
    }
}

fn not_text(origin: &str, bytes: &[u8]) -> Error {
    let (kind, remedy) = match bytes {
        [0x1F, 0x8B, ..] => ("a gzip archive", "unpack it first"),
        [b'P', b'K', ..] => ("a spreadsheet or a zip archive", "save it as text, or unpack it"),
        [b'P', b'A', b'R', b'1', ..] => ("a Parquet file", "give a text file here"),
        [0xD0, 0xCF, ..] => ("an old or encrypted Excel file", "save it as .xlsx, without a password"),
        [0x89, b'H', b'D', b'F', ..] => ("an HDF5 file", "save it as .npz, or in MATLAB or Octave with -v7"),
        _ => (
            "a binary file of an unknown kind",
            "give a table as CSV, Parquet or .xlsx, and a matrix as .mtx, .npy, .npz, or .mat saved with -v7",
        ),
    };
    Error::input(origin, format!("this is {kind}, not text"), remedy)
}

/// Users' text, cut to a length and to characters that fit in a message.
pub fn excerpt(text: &str) -> String {
    const LENGTH: usize = 60;
    let shown: String = text.chars().take(LENGTH).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(LENGTH).is_some() { shown + "…" } else { shown }
}

/// How messages name a line of a file.
pub(crate) fn at_line(origin: &str, line: usize) -> String {
    format!("{origin}, line {line}")
}
