//! Gathers a message from TNEF's attributes: each a level, an id, a length, data and a checksum.

use hushdex_extraction::Unread;

use super::property_list;
use crate::expansion::Expansion;
use crate::input::{Input, sound_if};
use crate::mapi::{self, Message, Properties, Value, id};

const SIGNATURE: &[u8] = b"\x78\x9f\x3e\x22";
const ORIGINAL_CLASS: u16 = 0x0006;
const FROM: u16 = 0x8000;
const SUBJECT: u16 = 0x8004;
const DATE_SENT: u16 = 0x8005;
const CLASS: u16 = 0x8008;
const BODY: u16 = 0x800c;
const ATTACHMENT_DATA: u16 = 0x800f;
const ATTACHMENT_TITLE: u16 = 0x8010;
const ATTACHMENT_START: u16 = 0x9002;
const MESSAGE_PROPERTIES: u16 = 0x9003;
const RECIPIENTS: u16 = 0x9004;
const ATTACHMENT_PROPERTIES: u16 = 0x9005;
const CODE_PAGE: u16 = 0x9007;

/// What the attributes of one message say.
#[derive(Default)]
pub struct Attributes<'a> {
    pub message: Message<'a>,
    pub attachments: Vec<Properties<'a>>,
    /// From the attributes that predate MAPI, which count where its properties are silent.
    legacy: Properties<'a>,
}

impl<'a> Attributes<'a> {
    /// Reads all that can be read, and notes what cannot.
    pub fn read(bytes: &'a [u8], expansion: &mut Expansion) -> Self {
        let mut found = Self::default();
        let outcome = found.read_each(Input(bytes), expansion);
        expansion.note(outcome);
        found.message.properties.fill_from(std::mem::take(&mut found.legacy));
        found
    }

    fn read_each(&mut self, mut input: Input<'a>, expansion: &mut Expansion) -> Result<(), Unread> {
        sound_if(input.take(6)?.starts_with(SIGNATURE))?;
        // Mail programs leave line ends and zeros after the last attribute.
        while !input.0.iter().all(|byte| b"\0\r\n".contains(byte)) {
            sound_if(matches!(input.byte()?, 1 | 2))?;
            let (attribute, _type, length) = (input.u16_le()?, input.u16_le()?, input.length_le()?);
            let data = input.take_at_most(length);
            expansion.note(self.add(attribute, data));
            let sum = data.iter().fold(0u16, |sum, &byte| sum.wrapping_add(byte.into()));
            // Old writers got the checksum of a class wrong.
            let is_right = input.u16_le()? == sum || matches!(attribute, CLASS | ORIGINAL_CLASS);
            expansion.note(sound_if(is_right));
        }
        Ok(())
    }

    fn add(&mut self, attribute: u16, data: &'a [u8]) -> Result<(), Unread> {
        let (mut input, text) = (Input(data), Value::Narrow(data.into()));
        match attribute {
            SUBJECT => self.legacy.add(id::SUBJECT, text),
            BODY => self.legacy.add(id::BODY, text),
            CLASS => self.legacy.add(id::MESSAGE_CLASS, text),
            FROM => self.add_sender(input)?,
            DATE_SENT => self.legacy.add(id::SUBMIT_TIME, Value::Number(date(input).unwrap_or(0))),
            CODE_PAGE => {
                self.legacy.add(id::MESSAGE_CODE_PAGE, Value::Number(input.u16_le()?.into()))
            }
            MESSAGE_PROPERTIES => property_list::read(&mut input, &mut self.message.properties)?,
            RECIPIENTS => self.add_recipients(input)?,
            ATTACHMENT_START => self.attachments.push(Properties::default()),
            ATTACHMENT_TITLE => self.attachment()?.add(id::DISPLAY_NAME, text),
            ATTACHMENT_DATA => {
                self.attachment()?.add(id::ATTACHMENT_DATA, Value::Binary(data.into()))
            }
            ATTACHMENT_PROPERTIES => property_list::read(&mut input, self.attachment()?)?,
            _ => {}
        }
        Ok(())
    }

    fn attachment(&mut self) -> Result<&mut Properties<'a>, Unread> {
        if self.attachments.is_empty() {
            self.attachments.push(Properties::default());
        }
        self.attachments.last_mut().ok_or(Unread::Damaged)
    }

    fn add_sender(&mut self, mut input: Input<'a>) -> Result<(), Unread> {
        let _type_and_length = input.take(4)?;
        let lengths = [(id::SENDER_NAME, input.u16_le()?), (id::SENDER_ADDRESS, input.u16_le()?)];
        for (id, length) in lengths {
            self.legacy.add(id, Value::Narrow(input.take_at_most(length.into()).into()));
        }
        Ok(())
    }

    fn add_recipients(&mut self, mut input: Input<'a>) -> Result<(), Unread> {
        (0..input.length_le()?).try_for_each(|_| {
            let mut row = Properties::default();
            let outcome = property_list::read(&mut input, &mut row);
            self.message.recipients.push(row);
            outcome
        })
    }
}

/// The sender's time zone is not given, so UTC stands in for it.
fn date(mut input: Input<'_>) -> Option<i64> {
    let year = input.u16_le().ok()?.try_into().ok()?;
    let mut part = || i8::try_from(input.u16_le().ok()?).ok();
    let time = jiff::civil::DateTime::new(year, part()?, part()?, part()?, part()?, part()?, 0);
    Some(mapi::ticks(jiff::tz::Offset::UTC.to_timestamp(time.ok()?).ok()?.as_second()))
}
