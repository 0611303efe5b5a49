//! Reads the numbers of a Gmsh file alike, whether they are words or bytes.

use std::str::FromStr;

use mipdeco_core::{Error, Result};

use crate::formats::guard::damaged;
use crate::text::excerpt;

#[derive(Clone, Copy)]
struct Binary {
    is_big_endian: bool,
    /// The bytes of a count or of a node's number.
    size_width: usize,
}

pub(super) struct Cursor<'a> {
    origin: &'a str,
    bytes: &'a [u8],
    at: usize,
    binary: Option<Binary>,
}

impl<'a> Cursor<'a> {
    pub fn new(origin: &'a str, bytes: &'a [u8]) -> Self {
        Self { origin, bytes, at: 0, binary: None }
    }

    fn place(&self) -> String {
        let before = &self.bytes[..self.at.saturating_sub(1)];
        match self.binary {
            Some(_) => format!("{}, byte {}", self.origin, self.at),
            None => {
                format!("{}, line {}", self.origin, before.iter().filter(|&&byte| byte == b'\n').count() + 1)
            }
        }
    }

    pub fn error(&self, fault: String, remedy: &str) -> Error {
        Error::input(self.place(), fault, remedy)
    }

    pub fn damaged(&self, cause: &str) -> Error {
        damaged(&self.place(), cause)
    }

    pub fn is_binary(&self) -> bool {
        self.binary.is_some()
    }

    /// Reads the number 1, which tells the order of the bytes.
    pub fn turn_binary(&mut self, size_width: usize) -> Result<()> {
        self.binary = Some(Binary { is_big_endian: self.bytes.get(self.at) == Some(&0), size_width });
        if self.integer()? == 1 { Ok(()) } else { Err(self.damaged("the order of bytes is unknown")) }
    }

    /// Passes white space, and takes what comes before the next byte that `ends` it.
    fn token(&mut self, ends: impl Fn(&u8) -> bool) -> &'a [u8] {
        let rest = self.bytes[self.at..].trim_ascii_start();
        let length = rest.iter().position(ends).unwrap_or(rest.len());
        self.at = self.bytes.len() - rest.len() + (length + 1).min(rest.len());
        &rest[..length]
    }

    /// The next line that is not blank. Gmsh copies names from the geometry in whatever encoding that has.
    pub fn line(&mut self) -> Option<String> {
        let line = self.token(|&byte| byte == b'\n').trim_ascii();
        (!line.is_empty()).then(|| String::from_utf8_lossy(line).into_owned())
    }

    pub fn distance_to(&self, mark: &str) -> Option<usize> {
        self.bytes[self.at..].windows(mark.len()).position(|window| window == mark.as_bytes())
    }

    pub fn skip_to(&mut self, mark: &str) -> Result<()> {
        let distance = self.distance_to(mark);
        self.at += distance.ok_or_else(|| self.damaged(&format!("{} is missing", excerpt(mark))))?;
        Ok(())
    }

    /// A count on a line of its own, which is text in binary files too.
    pub fn count_in_text(&mut self) -> Result<u64> {
        self.line().and_then(|line| line.parse().ok()).ok_or_else(|| self.damaged("a count is due"))
    }

    fn word<T: FromStr>(&mut self, kind: &str) -> Result<T> {
        let word = self.token(u8::is_ascii_whitespace);
        let number = str::from_utf8(word).ok().and_then(|word| word.parse().ok());
        number.ok_or_else(|| {
            self.damaged(&format!("`{}` is no {kind}", excerpt(&String::from_utf8_lossy(word))))
        })
    }

    fn bits(&mut self, binary: Binary, width: usize) -> Result<u64> {
        let bytes =
            self.bytes.get(self.at..self.at + width).ok_or_else(|| self.damaged("a number is due"))?;
        self.at += width;
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        Ok(if binary.is_big_endian {
            bytes.iter().fold(0, append)
        } else {
            bytes.iter().rev().fold(0, append)
        })
    }

    pub fn integer(&mut self) -> Result<i64> {
        match self.binary {
            Some(binary) => self.bits(binary, 4).map(|bits| i64::from(bits as i32)),
            None => self.word("whole number"),
        }
    }

    pub fn size(&mut self) -> Result<u64> {
        match self.binary {
            Some(binary) => self.bits(binary, binary.size_width),
            None => self.word("count"),
        }
    }

    pub fn float(&mut self) -> Result<f64> {
        match self.binary {
            Some(binary) => self.bits(binary, 8).map(f64::from_bits),
            None => self.word("number"),
        }
    }

    pub fn several<T: Copy + Default, const N: usize>(
        &mut self,
        read: fn(&mut Self) -> Result<T>,
    ) -> Result<[T; N]> {
        let mut numbers = [T::default(); N];
        for number in &mut numbers {
            *number = read(self)?;
        }
        Ok(numbers)
    }
}
