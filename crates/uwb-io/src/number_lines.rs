//! Lines that hold nothing but plain numbers.

use crate::decimal;
use crate::scientific::{LANES, Shape, Words};

/// Batches of another shape that may come on end before the first number's is given up.
const PATIENCE: u32 = 4;

/// Reads groups of numbers, each of which ends a line. All but the first of each are apt to be written alike.
#[derive(Default)]
pub(crate) struct NumberLines {
    shape: Option<Shape>,
    misses: u32,
    words: Words,
}

impl NumberLines {
    /// The groups that are best read at once, if each has this many numbers after its first.
    pub(crate) fn batch(others: usize) -> usize {
        (LANES / others.max(1)).max(1)
    }

    /// Reads a group for each of `firsts`, with the rest of their numbers in `others`. Returns the bytes and the
    /// lines that this took.
    pub(crate) fn fill(
        &mut self,
        bytes: &[u8],
        firsts: &mut [f64],
        others: &mut [f64],
    ) -> Option<(usize, usize)> {
        let mut cursor = Cursor { rest: bytes, lines: 0, after_line: None };
        cursor.skip_blanks();
        let mut probe = cursor;
        probe.number()?;
        if self.misses < PATIENCE {
            self.shape = self.shape.or_else(|| Shape::of(probe.rest.split(u8::is_ascii_whitespace).next()?));
            if let Some(end) = self.fill_alike(cursor, firsts, others) {
                self.misses = 0;
                return end.taken_of(bytes);
            }
            (self.shape, self.misses) = (None, self.misses + 1);
        }
        let length = (others.len() / firsts.len()).max(1);
        for (first, others) in firsts.iter_mut().zip(others.chunks_mut(length)) {
            *first = cursor.number()?;
            for value in others {
                *value = cursor.number()?;
            }
            cursor.after_line?;
        }
        cursor.taken_of(bytes)
    }

    fn fill_alike<'a>(
        &mut self,
        mut cursor: Cursor<'a>,
        firsts: &mut [f64],
        others: &mut [f64],
    ) -> Option<Cursor<'a>> {
        let (shape, length) = (self.shape?, others.len() / firsts.len());
        if others.len() > LANES {
            return None;
        }
        for (group, first) in firsts.iter_mut().enumerate() {
            *first = cursor.number()?;
            for lane in group * length..(group + 1) * length {
                cursor.pass(shape.copy(cursor.rest, &mut self.words, lane % LANES)?)?;
            }
            cursor.after_line?;
        }
        shape.convert(&self.words, others).then_some(cursor)
    }
}

/// At the start of a word.
#[derive(Clone, Copy)]
struct Cursor<'a> {
    rest: &'a [u8],
    lines: usize,
    /// If the last word ended its line, the bytes that were left after that line.
    after_line: Option<usize>,
}

impl Cursor<'_> {
    #[inline(always)]
    fn number(&mut self) -> Option<f64> {
        let (value, length) = decimal::leading(self.rest)?;
        self.pass(length).map(|()| value)
    }

    /// Moves to the next word, if this one has that length.
    #[inline(always)]
    fn pass(&mut self, length: usize) -> Option<()> {
        self.after_line = None;
        match self.rest.get(length..)? {
            [b' ', after @ ..] if after.first() > Some(&b' ') => self.rest = after,
            after @ ([b' ' | b'\t' | b'\n', ..] | [b'\r', b'\n', ..]) => {
                self.rest = after;
                self.skip_blanks();
                if let [b'\n', after @ ..] | [b'\r', b'\n', after @ ..] = self.rest {
                    *self = Self { rest: after, lines: self.lines + 1, after_line: Some(after.len()) };
                    self.skip_blanks();
                }
            }
            _ => return None,
        }
        Some(())
    }

    #[inline(always)]
    fn skip_blanks(&mut self) {
        while let [b' ' | b'\t', after @ ..] = self.rest {
            self.rest = after;
        }
    }

    /// The bytes and the lines since the start of `bytes`, if the last word ended its line.
    #[inline(always)]
    fn taken_of(self, bytes: &[u8]) -> Option<(usize, usize)> {
        self.after_line.map(|left| (bytes.len() - left, self.lines))
    }
}
