//! Picks the time, the zone, the month's name and the other numbers out of a date, in any order.

use jiff::civil::Time;

use super::NOON;
use crate::analyzer::folded;

/// No date is longer, in bytes.
const MAX_LEN: usize = 200;

/// How each month's name starts, with no accents, in the commoner languages of mail.
const MONTHS: [&[&str]; 12] = [
    &["jan", "ene", "gen", "sty", "янв"],
    &["feb", "fev", "lut", "фев"],
    &["mar", "mrz", "maa", "mrt", "maer", "мар"],
    &["apr", "avr", "abr", "kwi", "апр"],
    &["may", "mai", "mag", "mei", "maj", "мая", "маи"],
    &["jun", "juin", "giu", "cze", "июн"],
    &["jul", "juil", "lug", "lip", "июл"],
    &["aug", "aou", "ago", "sie", "авг"],
    &["sep", "set", "wrz", "сен"],
    &["oct", "okt", "ott", "out", "paz", "окт"],
    &["nov", "lis", "ноя"],
    &["dec", "dez", "dic", "des", "gru", "дек"],
];

/// Hours east of Greenwich. A name that several zones share is left out, unless the RFC has it.
const ZONES: [(i32, &[&str]); 14] = [
    (-10, &["hst"]),
    (-9, &["akst"]),
    (-8, &["pst", "akdt"]),
    (-7, &["pdt", "mst"]),
    (-6, &["mdt", "cst"]),
    (-5, &["cdt", "est"]),
    (-4, &["edt"]),
    (1, &["cet", "met", "mez", "bst", "west"]),
    (2, &["cest", "mest", "mesz", "eet", "sast"]),
    (3, &["eest", "msk"]),
    (8, &["hkt", "sgt", "awst"]),
    (9, &["jst", "kst"]),
    (10, &["aest"]),
    (11, &["aedt"]),
];

#[derive(Clone, Copy)]
pub(crate) struct Number {
    pub value: u32,
    pub digits: usize,
    /// A dot follows it.
    pub is_dotted: bool,
}

#[derive(Default)]
pub(crate) struct Written {
    pub numbers: Vec<Number>,
    pub month: Option<u32>,
    pub time: Time,
    /// In seconds.
    pub offset: i32,
}

impl Written {
    pub(crate) fn of(text: &str) -> Option<Self> {
        let text = folded(Some(text).filter(|text| text.len() <= MAX_LEN)?);
        let (mut written, mut rest) = (Self::default(), text.as_str());
        let (mut clock, mut is_afternoon, mut offset, mut named_offset) = (None, None, None, 0);
        while let Some(first) = rest.chars().next() {
            let has_day = written.numbers.len() + usize::from(written.month.is_some()) >= 3;
            if first.is_ascii_digit() {
                match clock.is_none().then(|| take_clock(&mut rest, has_day)).flatten() {
                    Some(found) => clock = Some(found),
                    None => written.numbers.push(take_number(&mut rest)?),
                }
            } else if first.is_alphabetic() {
                let len = rest.find(|c: char| !c.is_alphabetic()).unwrap_or(rest.len());
                let word;
                (word, rest) = rest.split_at(len);
                // The weekday comes first, and in Spanish and French one is "mar".
                written.month = month(word).filter(|_| !has_day).or(written.month);
                named_offset = zone(word).unwrap_or(named_offset);
                is_afternoon = half_of_day(word, rest).or(is_afternoon);
            } else if first == '(' {
                rest = rest.split_once(')').map_or("", |(_, after)| after);
            } else {
                rest = &rest[first.len_utf8()..];
                if matches!(first, '+' | '-') && (clock.is_some() || has_day) && offset.is_none() {
                    let may_be_zone = has_day || text[..text.len() - rest.len() - 1].ends_with(' ');
                    let east = may_be_zone.then(|| take_offset(&mut rest)).flatten();
                    offset = east.map(|east| if first == '+' { east } else { -east });
                }
            }
        }
        let [hour, minute, second] = clock.unwrap_or([NOON.hour(), 0, 0]);
        let hour =
            is_afternoon.filter(|_| hour <= 12).map_or(hour, |is| hour % 12 + 12 * i8::from(is));
        written.time = Time::new(hour, minute, second.min(59), 0).ok()?;
        written.offset = offset.unwrap_or(named_offset);
        Some(written)
    }
}

fn take_number(rest: &mut &str) -> Option<Number> {
    let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
    let value = rest[..digits].parse().ok().filter(|_| digits <= 6)?;
    *rest = &rest[digits..];
    Some(Number { value, digits, is_dotted: rest.starts_with('.') })
}

/// Hour, minute and second. Dots make a time only once the day is known.
fn take_clock(text: &mut &str, has_day: bool) -> Option<[i8; 3]> {
    let mut rest = *text;
    let marks = if has_day { &[':', 'h', '.'][..] } else { &[':', 'h'] };
    let hour = take_number(&mut rest).filter(|hour| hour.digits <= 2)?.value as i8;
    let mut next = || {
        let mut after = rest.strip_prefix(marks)?;
        let number = take_number(&mut after).filter(|number| number.digits <= 2)?;
        rest = after;
        Some(number.value as i8)
    };
    let (minute, second) = (next(), next());
    if minute.is_none() && !["am", "pm"].iter().any(|half| rest.trim_start().starts_with(half)) {
        return None;
    }
    let fraction = rest.strip_prefix(['.', ',']).filter(|_| second.is_some());
    *text = fraction.map_or(rest, |digits| digits.trim_start_matches(|c: char| c.is_ascii_digit()));
    Some([hour, minute.unwrap_or(0), second.unwrap_or(0)])
}

/// After the sign: `0100`, `01:00` or `1`. In seconds.
fn take_offset(text: &mut &str) -> Option<i32> {
    let mut rest = *text;
    let number = take_number(&mut rest)?;
    let (hours, minutes) = match rest.strip_prefix(':') {
        _ if number.digits > 2 => (number.value / 100, number.value % 100),
        Some(after) => {
            rest = after;
            (number.value, take_number(&mut rest)?.value)
        }
        None => (number.value, 0),
    };
    (hours <= 14 && minutes < 60).then_some(())?;
    *text = rest;
    Some((hours * 3600 + minutes * 60) as i32)
}

fn month(word: &str) -> Option<u32> {
    let at = MONTHS.iter().position(|starts| starts.iter().any(|start| word.starts_with(start)))?;
    Some(at as u32 + 1)
}

fn zone(word: &str) -> Option<i32> {
    ZONES.iter().find(|(_, names)| names.contains(&word)).map(|(hours, _)| hours * 3600)
}

/// Whether it is the afternoon, if this word says.
fn half_of_day(word: &str, after: &str) -> Option<bool> {
    match word {
        "am" | "pm" => Some(word == "pm"),
        "a" | "p" if after.starts_with(".m") || after.starts_with(". m") => Some(word == "p"),
        _ => None,
    }
}
