//! Finds the words of a line. A PDF often has no spaces, only gaps.

use unicode_normalization::UnicodeNormalization;

use super::layout::Mark;

/// The least gap between words, in ems. Kerning stays below it, and tight justification above.
const WORD_GAP: f64 = 0.13;

pub fn of_line(marks: &mut [Mark]) -> String {
    let has_right_to_left = marks.iter().any(|mark| text(mark).contains(is_right_to_left));
    if has_right_to_left {
        let (origin, direction) = (marks[0].start, marks[0].direction);
        let place = |mark: &Mark| origin.offset(mark.start, direction).0;
        marks.sort_by(|a, b| place(a).total_cmp(&place(b)));
    }
    let gap = word_gap(marks);
    let (mut parts, mut last, mut waiting) = (Vec::new(), None::<&Mark>, None::<(&str, &Mark)>);
    for (index, mark) in marks.iter().enumerate() {
        // TeX draws an accent as a glyph of its own, over the letter before or after it.
        if let Some(accent) = combining(text(mark)) {
            if last.is_some_and(|last| is_over(mark, last)) {
                parts.push(accent);
                continue;
            } else if marks.get(index + 1).is_some_and(|next| is_over(mark, next)) {
                waiting = Some((accent, mark));
                continue;
            }
        }
        // An accent's width is often unknown, and then its letter only seems to lie further on.
        let mut starts = [mark].into_iter().chain(waiting.map(|(_, accent)| accent));
        if last.is_some_and(|last| starts.all(|start| are_apart(last, start, gap))) {
            parts.push(" ");
        }
        parts.push(if waiting.is_some() && text(mark) == "ı" { "i" } else { text(mark) });
        parts.extend(waiting.take().map(|(accent, _)| accent));
        last = Some(mark);
    }
    if has_right_to_left {
        into_reading_order(&mut parts);
    }
    let line = parts.concat();
    if line.is_ascii() { line } else { plain_letters(&line) }
}

fn text(mark: &Mark) -> &str {
    &mark.text
}

fn gap_between(last: &Mark, next: &Mark) -> f64 {
    last.end.offset(next.start, last.direction).0 / last.width.max(next.width)
}

/// A heading may have a small gap after every letter, and then its words are further apart.
fn word_gap(marks: &[Mark]) -> f64 {
    let is_letter = |mark: &Mark| text(mark).starts_with(char::is_alphabetic);
    let pairs = marks.windows(2).filter(|pair| pair.iter().all(is_letter));
    let mut gaps: Vec<_> = pairs.map(|pair| gap_between(&pair[0], &pair[1])).collect();
    gaps.sort_by(f64::total_cmp);
    match gaps.get(gaps.len() / 4) {
        Some(&usual) if gaps.len() >= 4 && (0.0..0.4).contains(&usual) => usual + WORD_GAP,
        _ => WORD_GAP,
    }
}

fn are_apart(last: &Mark, next: &Mark, word_gap: f64) -> bool {
    let (along, above) = last.start.offset(next.start, last.direction);
    let (low, high) = (last.height.min(next.height), last.height.max(next.height));
    // The number of a footnote is not part of the word that it follows, but "th" is of "19th".
    let is_ordinal = text(last).ends_with(char::is_numeric)
        && text(next).starts_with(char::is_alphabetic)
        && next.height < last.height;
    let rise = if next.height < last.height { above } else { -above };
    let is_raised = rise > 0.2 * high && low < 0.9 * high && !is_ordinal;
    // Chinese and Japanese are justified by spacing out their letters.
    let is_wide =
        |mark| text(mark).starts_with(|letter| ('\u{3000}'..'\u{a000}').contains(&letter));
    let word_gap = if is_wide(last) && is_wide(next) { 0.9 } else { word_gap };
    is_raised || gap_between(last, next) > word_gap || along < -0.8 * last.width
}

fn is_over(accent: &Mark, letter: &Mark) -> bool {
    let along = |place| letter.start.offset(place, letter.direction).0;
    (0.0..along(letter.end)).contains(&along(accent.start).midpoint(along(accent.end)))
}

fn combining(accent: &str) -> Option<&'static str> {
    Some(match accent {
        "`" => "\u{300}",
        "´" => "\u{301}",
        "ˆ" | "^" => "\u{302}",
        "˜" | "~" => "\u{303}",
        "¯" => "\u{304}",
        "˘" => "\u{306}",
        "˙" => "\u{307}",
        "¨" => "\u{308}",
        "˚" => "\u{30a}",
        "˝" => "\u{30b}",
        "ˇ" => "\u{30c}",
        "¸" => "\u{327}",
        "˛" => "\u{328}",
        _ => return None,
    })
}

fn is_right_to_left(letter: char) -> bool {
    matches!(letter, '\u{590}'..='\u{8ff}' | '\u{fb1d}'..='\u{fdff}' | '\u{fe70}'..='\u{fefc}')
        && !letter.is_numeric()
}

/// Hebrew and Arabic are read from the right, but the numbers and Latin words among them are not.
fn into_reading_order(parts: &mut [&str]) {
    parts.reverse();
    for run in parts.split_mut(|part| part.contains(is_right_to_left)) {
        let is_word = |part: &&str| part.contains(char::is_alphanumeric);
        if let Some((first, last)) = run.iter().position(is_word).zip(run.iter().rposition(is_word))
        {
            run[first..=last].reverse();
        }
    }
}

/// Spells out ligatures, and the shapes of Arabic and Chinese letters that fonts name separately.
fn plain_letters(line: &str) -> String {
    let mut plain = String::new();
    for letter in line.nfc() {
        match letter {
            '\u{2e80}'..='\u{2fdf}' | '\u{fb00}'..='\u{fefc}' => plain.extend(letter.nfkc()),
            _ => plain.push(letter),
        }
    }
    plain
}
