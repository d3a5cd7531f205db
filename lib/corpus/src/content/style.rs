//! Which of HTML's inline elements a style sets apart from their neighbours, so that a reader sees two words.

use std::collections::HashSet;

/// The elements, and the classes with their dots, that a page's style sheets set apart.
#[derive(Default)]
pub(super) struct Sheets(HashSet<String>);

impl Sheets {
    /// A rule counts for every element that the last part of its selector could mean.
    pub fn read(&mut self, sheet: &str) {
        for (selectors, declarations) in sheet.split('}').filter_map(|rule| rule.rsplit_once('{')) {
            if !sets_apart(declarations) {
                continue;
            }
            let selectors = selectors.rsplit('{').next().unwrap_or_default().split(',');
            let lasts = selectors.filter_map(|selector| {
                selector.split([' ', '>', '\n', '\t', '\r']).rfind(|it| !it.is_empty())
            });
            let names = lasts.map(|last| &last[last.rfind('.').unwrap_or(0)..]);
            self.0.extend(names.map(str::to_owned));
        }
    }

    pub fn has_element(&self, name: &[u8]) -> bool {
        // Editors cut words into spans and fonts at will, so a rule for all of those is not believed.
        name != b"span"
            && name != b"font"
            && str::from_utf8(name).is_ok_and(|name| self.0.contains(name))
    }

    pub fn has_class(&self, classes: &str) -> bool {
        !self.0.is_empty()
            && classes.split_whitespace().any(|class| self.0.contains(&format!(".{class}")))
    }
}

/// Whether these declarations give an element a line of its own, or room at its sides.
pub(super) fn sets_apart(declarations: &str) -> bool {
    let declarations = declarations.to_ascii_lowercase();
    declarations.split(';').filter_map(|it| it.split_once(':')).any(|(property, value)| {
        let values = Vec::from_iter(
            value
                .split(|c: char| c == '!' || c.is_whitespace())
                .filter(|it| !it.is_empty() && *it != "important"),
        );
        let is_room = |value: &&str| {
            !value.starts_with('-') && value.contains(|digit| ('1'..='9').contains(&digit))
        };
        match property.trim() {
            "display" => values != ["inline"] && values != ["contents"],
            "float" => values != ["none"],
            "position" => values == ["absolute"] || values == ["fixed"],
            "padding" | "margin" => {
                values.iter().skip(usize::from(values.len() > 1)).step_by(2).any(is_room)
            }
            "padding-left" | "padding-right" | "margin-left" | "margin-right" => {
                values.iter().any(is_room)
            }
            _ => false,
        }
    })
}
