//! The body of a reply to a reader: frames, each after a byte that says its kind.

use hushdex_scheme::{Cell, Span};

use super::{FULL_BYTES, Input, put_cell, put_sized, put_span};

/// One part of a reply.
#[derive(Debug, PartialEq)]
pub enum Frame<'a> {
    /// Of the span or the table at hand.
    Cell(Cell<'a>),
    /// The span or the table at hand has no more cells.
    End,
    /// The cells of this span follow, although nobody has asked for them yet.
    Extra(Span),
    /// What a scan found in place of a cell.
    Damage(&'a str),
    /// A manifest, or a job's lines.
    Text(&'a [u8]),
}

impl<'a> Frame<'a> {
    /// `None` unless all of the body is frames.
    pub fn all_in(body: &'a [u8]) -> Option<Vec<Self>> {
        let (mut input, mut frames) = (Input(body), Vec::new());
        while let Some(kind) = input.byte() {
            frames.push(match kind {
                1 => Self::Cell(input.cell()?),
                2 => Self::End,
                3 => Self::Extra(input.span()?),
                4 => Self::Damage(str::from_utf8(input.sized()?).ok()?),
                5 => Self::Text(input.sized()?),
                _ => return None,
            });
            // A frame of one byte takes a hundred in memory.
            if frames.len() > FULL_BYTES / 16 {
                return None;
            }
        }
        Some(frames)
    }
}

/// A body in the making.
#[derive(Default)]
pub struct Reply(pub Vec<u8>);

impl Reply {
    /// Appends a frame.
    pub fn push(&mut self, frame: Frame<'_>) {
        let out = &mut self.0;
        out.push(match frame {
            Frame::Cell(_) => 1,
            Frame::End => 2,
            Frame::Extra(_) => 3,
            Frame::Damage(_) => 4,
            Frame::Text(_) => 5,
        });
        match frame {
            Frame::Cell(cell) => put_cell(out, &cell),
            Frame::End => {}
            Frame::Extra(span) => put_span(out, &span),
            Frame::Damage(fault) => put_sized(out, fault.as_bytes()),
            Frame::Text(text) => put_sized(out, text),
        }
    }

    /// Whether it should end here.
    pub fn is_full(&self) -> bool {
        self.0.len() >= FULL_BYTES
    }
}
