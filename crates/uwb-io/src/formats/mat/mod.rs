//! MATLAB's MAT files of level 4 and level 5 (which `-v6` and `-v7` write), in either byte order.

mod level4;
mod level5;

use crate::contents::Contents;
use crate::error::{Parsed, Problem};
use crate::limits::Budget;

pub(super) fn parse(bytes: &[u8], budget: &mut Budget) -> Parsed<Contents> {
    // Level 5 starts with text, and level 4 with a small number.
    if bytes.iter().take(4).any(|&byte| byte == 0) {
        level4::parse(bytes, budget)
    } else {
        level5::parse(bytes, budget)
    }
}

/// The bytes that are still to be read.
struct Cursor<'a> {
    rest: &'a [u8],
    big_endian: bool,
}

impl<'a> Cursor<'a> {
    fn take(&mut self, count: usize) -> Parsed<&'a [u8]> {
        self.rest.split_off(..count).ok_or_else(|| Problem::corrupt("the data end too soon"))
    }

    fn word(&mut self) -> Parsed<usize> {
        let bytes = self.take(4)?;
        let bytes = [bytes[0], bytes[1], bytes[2], bytes[3]];
        Ok(if self.big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) } as usize)
    }
}

fn name_of(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or(bytes)).into_owned()
}
