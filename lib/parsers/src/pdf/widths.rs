//! The widths of glyphs, without which a gap between words cannot be told from a wide letter.

use super::objects::Node;

/// A file need not give the widths of the standard fonts. These run from the space to `z`.
const HELVETICA: [u16; 91] = [
    278, 278, 355, 556, 556, 889, 667, 191, 333, 333, 389, 584, 278, 333, 278, 278, 556, 556, 556,
    556, 556, 556, 556, 556, 556, 556, 278, 278, 584, 584, 584, 556, 1015, 667, 667, 722, 722, 667,
    611, 778, 722, 278, 500, 667, 556, 833, 722, 778, 667, 778, 722, 667, 611, 722, 667, 944, 667,
    667, 611, 278, 278, 278, 469, 556, 333, 556, 556, 500, 556, 556, 278, 556, 556, 222, 222, 500,
    222, 833, 556, 556, 556, 556, 333, 500, 278, 556, 500, 722, 500, 500, 500,
];
const HELVETICA_BOLD: [u16; 91] = [
    278, 333, 474, 556, 556, 889, 722, 238, 333, 333, 389, 584, 278, 333, 278, 278, 556, 556, 556,
    556, 556, 556, 556, 556, 556, 556, 333, 333, 584, 584, 584, 611, 975, 722, 722, 722, 722, 667,
    611, 778, 722, 278, 556, 722, 611, 833, 722, 778, 667, 778, 722, 667, 611, 722, 667, 944, 667,
    667, 611, 333, 278, 333, 584, 556, 333, 556, 611, 556, 611, 556, 333, 611, 611, 278, 278, 556,
    278, 889, 611, 611, 611, 611, 389, 556, 333, 611, 556, 778, 556, 556, 500,
];
const TIMES: [u16; 91] = [
    250, 333, 408, 500, 500, 833, 778, 180, 333, 333, 500, 564, 250, 333, 250, 278, 500, 500, 500,
    500, 500, 500, 500, 500, 500, 500, 278, 278, 564, 564, 564, 444, 921, 722, 667, 667, 722, 611,
    556, 722, 722, 333, 389, 722, 611, 889, 722, 722, 556, 722, 667, 556, 611, 722, 722, 944, 722,
    722, 611, 333, 278, 333, 469, 500, 333, 444, 500, 444, 500, 444, 333, 500, 500, 278, 278, 500,
    278, 778, 500, 500, 500, 500, 333, 389, 278, 500, 500, 722, 500, 500, 444,
];
const TIMES_BOLD: [u16; 91] = [
    250, 333, 555, 500, 500, 1000, 833, 278, 333, 333, 500, 570, 250, 333, 250, 278, 500, 500, 500,
    500, 500, 500, 500, 500, 500, 500, 333, 333, 570, 570, 570, 500, 930, 722, 667, 722, 722, 667,
    611, 778, 778, 389, 500, 778, 667, 944, 722, 778, 611, 778, 722, 556, 667, 722, 722, 1000, 722,
    722, 667, 333, 278, 333, 581, 500, 333, 500, 556, 444, 556, 444, 333, 500, 556, 278, 333, 556,
    278, 833, 556, 500, 556, 556, 444, 389, 333, 556, 500, 722, 500, 500, 444,
];
const TIMES_ITALIC: [u16; 91] = [
    250, 333, 420, 500, 500, 833, 778, 214, 333, 333, 500, 675, 250, 333, 250, 278, 500, 500, 500,
    500, 500, 500, 500, 500, 500, 500, 333, 333, 675, 675, 675, 500, 920, 611, 611, 667, 722, 611,
    611, 722, 722, 333, 444, 667, 556, 833, 667, 722, 611, 722, 611, 500, 556, 722, 611, 833, 611,
    556, 556, 389, 278, 389, 422, 500, 333, 500, 500, 444, 500, 444, 278, 500, 500, 278, 278, 444,
    278, 722, 500, 500, 500, 500, 389, 389, 278, 500, 444, 667, 444, 444, 389,
];

/// The widths of one font.
pub struct Widths {
    /// The first id, the last id and their width, sorted.
    ranges: Vec<(u32, u32, f64)>,
    default: f64,
    /// What a width of one comes to at a font size of one.
    unit: f64,
    pub em: f64,
}

impl Widths {
    /// Of a font that has a byte for each glyph.
    pub fn of_simple(font: Node) -> Self {
        let mut widths = Self { ranges: Vec::new(), default: 0.0, unit: 0.001, em: 1.0 };
        widths.add_list(font.get("FirstChar").number().unwrap_or(0.0) as u32, font.get("Widths"));
        widths.default = font.get("FontDescriptor").get("MissingWidth").number().unwrap_or(0.0);
        if widths.ranges.is_empty() {
            let name = String::from_utf8_lossy(font.get("BaseFont").name());
            let standard: &[u16] = match (name.contains("Times"), name.contains("Bold")) {
                _ if name.contains("Courier") => &[],
                (true, true) => &TIMES_BOLD,
                (true, false) if name.contains("Italic") => &TIMES_ITALIC,
                (true, false) => &TIMES,
                (false, true) => &HELVETICA_BOLD,
                (false, false) => &HELVETICA,
            };
            widths.ranges =
                (32..).zip(standard).map(|(id, &width)| (id, id, width.into())).collect();
            widths.default = if standard.is_empty() { 600.0 } else { 530.0 };
        } else if let Some(unit) = font.get("FontMatrix").items().next().and_then(Node::number) {
            // A Type 3 font does not say how large its em is. A glyph is about half of one wide.
            let drawn = widths.ranges.iter().map(|range| range.2).filter(|&width| width > 0.0);
            let mean = drawn.clone().sum::<f64>() / drawn.count().max(1) as f64;
            (widths.unit, widths.em) = (unit, (1.8 * mean * unit).abs());
        }
        widths
    }

    /// Of a font of character ids, which lists `first [widths]` and `first last width`.
    pub fn of_ids(font: Node) -> Self {
        let default = font.get("DW").number().unwrap_or(1000.0);
        let mut widths = Self { ranges: Vec::new(), default, unit: 0.001, em: 1.0 };
        let mut items = font.get("W").items();
        while let Some((first, next)) = items.next().and_then(Node::number).zip(items.next()) {
            match next.number() {
                None => widths.add_list(first as u32, next),
                Some(last) => {
                    let width = items.next().and_then(Node::number).unwrap_or(default);
                    widths.ranges.push((first as u32, last as u32, width));
                }
            }
        }
        widths.ranges.sort_by_key(|range| range.0);
        widths
    }

    fn add_list(&mut self, first: u32, list: Node) {
        let numbered = (first..=0xffff).zip(list.items());
        self.ranges.extend(numbered.filter_map(|(id, width)| Some((id, id, width.number()?))));
    }

    pub fn get(&self, id: u32) -> f64 {
        let started = &self.ranges[..self.ranges.partition_point(|range| range.0 <= id)];
        let range = started.last().filter(|range| id <= range.1);
        range.map_or(self.default, |range| range.2) * self.unit
    }
}
