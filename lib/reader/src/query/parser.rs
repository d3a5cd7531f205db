//! ```text
//! any   all ("OR" all)*
//! all   near ("AND"? near)*
//! near  one ("NEAR/n" one)?
//! one   "NOT" near | field one | "(" any ")" | word | word "*" | quoted | field with a value
//! ```
//!
//! A part that has nothing but symbols is `None`, and is left out. Where that would change what an operator
//! means, it is an error.

use std::collections::BTreeSet;

use hushdex_corpus::Highlights;
use hushdex_corpus::analyzer::{self, EVERYTHING, Field, Likeness, Pattern, Phrase, Prefix};
use jiff::tz::TimeZone;
use unicode_normalization::char::is_combining_mark;

use super::lexer::{Fault, Lexeme, VALUED, lex};
use super::term::Term;
use super::{Check, Exclusion, Node, Query, misreadings, takeout, valued};

/// What the parser notes of a query beside its tree.
#[derive(Debug, Default)]
pub struct Notes {
    pub highlights: Highlights,
    /// The parts that have no word, and were left out.
    pub ignored: Vec<String>,
    pub with_symbols: Vec<String>,
    /// The words that would be operators if they were in capitals.
    pub like_operators: BTreeSet<String>,
    /// The terms that a match should have, as they were typed.
    pub sought: Vec<String>,
    pub exclusions: Vec<Exclusion>,
    pub uses_fields: bool,
    pub uses_age: bool,
}

/// `zone` is called only if the query needs a time zone, since finding the machine's takes time.
pub fn parse(text: &str, zone: &dyn Fn() -> TimeZone) -> Result<(Option<Node>, Notes), Fault> {
    let mut parser = Parser { lexemes: lex(text)?, at: 0, zone, notes: Notes::default() };
    let root = if parser.peek() == Lexeme::End { None } else { parser.any(Scope::default())? };
    if parser.peek() != Lexeme::End {
        return Err(parser.fault("this parenthesis was never opened"));
    }
    Ok((root.map(|part| part.node), parser.notes))
}

struct Parser<'a> {
    lexemes: Vec<(usize, Lexeme<'a>)>,
    at: usize,
    zone: &'a dyn Fn() -> TimeZone,
    notes: Notes,
}

#[derive(Clone, Copy, Default)]
struct Scope {
    depth: usize,
    field: Option<Field>,
    is_negated: bool,
    /// Unlike `is_negated`, a second `NOT` does not undo this.
    is_under_not: bool,
}

struct Part {
    node: Node,
    /// If the part is a word, a phrase or an `OR` of those: their field and their phrases, for a `NEAR` to use.
    words: Option<(Option<Field>, Vec<Phrase>)>,
}

impl From<Node> for Part {
    fn from(node: Node) -> Self {
        Self { node, words: None }
    }
}

type Outcome = Result<Option<Part>, Fault>;

impl<'a> Parser<'a> {
    fn any(&mut self, scope: Scope) -> Outcome {
        let mut alternatives = vec![(self.at, self.all(scope)?)];
        while self.skip(Lexeme::Or) {
            alternatives.push((self.at, self.all(scope)?));
        }
        if alternatives.len() == 1 {
            return Ok(alternatives.remove(0).1);
        }
        let (mut nodes, mut all_words) = (Vec::new(), Vec::new());
        for (first, part) in alternatives {
            let Part { node, words } =
                part.ok_or_else(|| (self.lexemes[first].0, unindexed("OR")))?;
            nodes.push(node);
            all_words.push(words);
        }
        let words = all_words.into_iter().reduce(|all, more| {
            let ((field, mut phrases), (other_field, more)) = all.zip(more)?;
            phrases.extend(more);
            (field == other_field).then_some((field, phrases))
        });
        Ok(Some(Part { node: Node::Any(nodes), words: words.flatten() }))
    }

    fn all(&mut self, scope: Scope) -> Outcome {
        let mut parts = Vec::from_iter(self.near(scope)?);
        while self.skip(Lexeme::And)
            || !matches!(self.peek(), Lexeme::Or | Lexeme::Close | Lexeme::End)
        {
            parts.extend(self.near(scope)?);
        }
        Ok(match parts.len() {
            0 | 1 => parts.pop(),
            _ => Some(Node::All(parts.into_iter().map(|part| part.node).collect()).into()),
        })
    }

    fn near(&mut self, scope: Scope) -> Outcome {
        let (earlier_patterns, left) = (self.notes.highlights.patterns.len(), self.one(scope)?);
        let (start, Lexeme::Near(distance)) = self.lexemes[self.at] else { return Ok(left) };
        self.at += 1;
        let operands = [left, self.one(scope)?]
            .map(|part| part.and_then(|part| Some((part.node, part.words?))));
        let ([Some((left, (field, ours))), Some((right, (other_field, theirs)))], false) =
            (operands, matches!(self.peek(), Lexeme::Near(_)))
        else {
            let advice = "NEAR joins just two things, each of which is a word, a \"phrase\" or an OR of those in parentheses";
            return Err((start, advice.to_owned()));
        };
        if field != other_field {
            return Err((
                start,
                "both sides of NEAR must be in one field, as in subject:(oak NEAR/5 elm)"
                    .to_owned(),
            ));
        }
        let pattern = Pattern::near([ours, theirs], distance);
        self.notes.highlights.patterns.truncate(earlier_patterns);
        self.notes.highlights.patterns.extend((!scope.is_negated).then(|| pattern.clone()));
        Ok(Some(Node::All(vec![left, right, Node::Check(Check::Text(field, pattern))]).into()))
    }

    fn one(&mut self, scope: Scope) -> Outcome {
        if scope.depth > Query::MAX_DEPTH {
            return Err(
                self.fault(&format!("a query can be nested at most {} deep", Query::MAX_DEPTH))
            );
        }
        let ((start, lexeme), inner) =
            (self.lexemes[self.at], Scope { depth: scope.depth + 1, ..scope });
        if matches!(
            lexeme,
            Lexeme::And | Lexeme::Or | Lexeme::Near(_) | Lexeme::Close | Lexeme::End
        ) {
            return Err(self.fault("a word is missing here"));
        }
        self.at += 1;
        if let Lexeme::Word(word) = lexeme
            && scope.is_under_not
        {
            misreadings::refuse_excluded(word).map_err(|problem| (start, problem))?;
        }
        match lexeme {
            Lexeme::Not => {
                let part = self.near(Scope {
                    is_negated: !scope.is_negated,
                    is_under_not: true,
                    ..inner
                })?;
                Ok(part.map(|part| Node::Not(part.node.into()).into()))
            }
            Lexeme::Field(field) => {
                self.notes.uses_fields = true;
                self.one(Scope { field: Some(field), ..inner })
            }
            Lexeme::Valued(field, value) => {
                let name = VALUED.iter().find(|(_, known)| *known == field);
                let name_len = name.map_or(0, |(name, _)| name.len() + 1);
                let node = valued::node(field, value, self.zone, &mut self.notes);
                Ok(Some(node.map_err(|problem| (start + name_len, problem.to_owned()))?.into()))
            }
            Lexeme::Word(EVERYTHING) if scope.field.is_none() => {
                Ok(Some(Node::Keyword(EVERYTHING.to_owned()).into()))
            }
            Lexeme::Word(text) if scope.field.is_none() && self.is_meant_as_operator(text) => {
                let operator = text.to_ascii_uppercase();
                Err((start, format!("write {operator} in capitals, or \"{text}\" for the word")))
            }
            Lexeme::Prefix(text) => self.prefix(text, scope).map_err(|problem| (start, problem)),
            Lexeme::Word(text) | Lexeme::Quoted(text) => self
                .term(text, matches!(lexeme, Lexeme::Quoted(_)), scope)
                .map_err(|problem| (start, problem)),
            _ => {
                let part = self.any(inner)?;
                if self.skip(Lexeme::Close) {
                    Ok(part)
                } else {
                    Err((start, "this parenthesis is never closed".to_owned()))
                }
            }
        }
    }

    fn prefix(&mut self, text: &str, scope: Scope) -> Result<Option<Part>, String> {
        let (letters, phrase) = match (Prefix::read(text), Phrase::of(text, Likeness::Begun)) {
            (Some(Prefix::Start(letters)), Some(phrase)) => (letters, phrase),
            (Some(Prefix::Whole), _) => return self.term(text, false, scope),
            _ => {
                return Err(
                    "a * must follow the start of one word, or of an address with its @".to_owned()
                );
            }
        };
        let start = format!("{}{letters}", scope.field.map_or("", Field::prefix));
        if start.len() > Query::MAX_PREFIX {
            return Err(format!("a prefix can have at most {} bytes", Query::MAX_PREFIX));
        }
        Ok(Some(self.in_field(Node::Prefix(start), phrase, &format!("{text}*"), scope)))
    }

    fn term(&mut self, text: &str, is_quoted: bool, scope: Scope) -> Result<Option<Part>, String> {
        let Some(Term { needed, is_enough, phrase, words }) =
            Term::read(text, scope.field, is_quoted)
        else {
            self.notes.ignored.push(text.to_owned());
            return match scope {
                Scope { field: Some(_), .. } => Err("a field needs a word".to_owned()),
                Scope { is_under_not: true, .. } => Err(unindexed("NOT")),
                _ => Ok(None),
            };
        };
        let Notes { highlights, with_symbols, like_operators, sought, .. } = &mut self.notes;
        with_symbols.extend(
            text.split_whitespace().filter(|word| has_symbol_at_an_end(word)).map(str::to_owned),
        );
        let is_like_operator = ["and", "or", "not"].iter().any(|it| text.eq_ignore_ascii_case(it));
        like_operators.extend((is_like_operator && !is_quoted).then(|| text.to_owned()));
        if !scope.is_negated {
            sought
                .extend(needed.iter().filter(|spellings| spellings.len() == 1).flatten().cloned());
            match is_quoted || !is_enough {
                true => highlights.patterns.push(phrase.clone().into()),
                false => highlights
                    .words
                    .extend(words.iter().map(|word| analyzer::base_form(word).into_owned())),
            }
        }
        let keywords = |spellings: &Vec<String>| {
            join(
                spellings
                    .iter()
                    .map(|term| Node::Keyword(analyzer::keyword(term).into_owned()))
                    .collect(),
                Node::Any,
            )
        };
        let check =
            (!is_enough).then(|| Node::Check(Check::Text(scope.field, phrase.clone().into())));
        let node = join(needed.iter().map(keywords).chain(check).collect(), Node::All);
        Ok(Some(self.in_field(node, phrase, text, scope)))
    }

    /// Applies what is peculiar to `folder:` and `label:` to the node that looks for `phrase`.
    fn in_field(&mut self, mut node: Node, phrase: Phrase, text: &str, scope: Scope) -> Part {
        if scope.field == Some(Field::Folder) {
            node = takeout::exclude(node, phrase.clone());
        }
        if let Some(field @ (Field::Folder | Field::Label)) = scope.field
            && scope.is_negated
        {
            let typed = format!("{}{text}", field.prefix());
            self.notes.exclusions.push(Exclusion { typed, node: node.clone() });
        }
        Part { node, words: Some((scope.field, vec![phrase])) }
    }

    /// Whether the word just taken is a "not" or an "or" that stands beside other syntax, or follows "and".
    /// Between plain words it may be pasted text.
    fn is_meant_as_operator(&self, word: &str) -> bool {
        use Lexeme::{And, Field, Open, Quoted, Valued, Word};
        let follows_and = match self.lexemes[..self.at] {
            [.., (_, Word(before)), _] => before == "and",
            [.., (_, before), _] => before == And,
            _ => false,
        };
        ["not", "or"].iter().any(|operator| word.eq_ignore_ascii_case(operator))
            && (follows_and || matches!(self.peek(), Field(_) | Valued(..) | Open | Quoted(_)))
    }

    fn peek(&self) -> Lexeme<'a> {
        self.lexemes[self.at].1
    }

    fn skip(&mut self, lexeme: Lexeme<'_>) -> bool {
        let is_next = self.peek() == lexeme;
        self.at += usize::from(is_next);
        is_next
    }

    fn fault(&self, problem: &str) -> Fault {
        (self.lexemes[self.at].0, problem.to_owned())
    }
}

fn unindexed(operator: &str) -> String {
    format!("symbols are not indexed, and leaving this out would change the {operator}; remove it")
}

/// As `C++`, `.NET` and `$100` have. Within a word, a symbol at least makes a phrase of its parts.
fn has_symbol_at_an_end(word: &str) -> bool {
    let word = word.trim_start_matches(['(', '[', '<', '\'', '‘', '«', '¿', '¡']);
    let word = word.trim_end_matches([
        ')', ']', '>', '\'', '’', '»', '.', ',', ';', ':', '!', '?', '/', '…', '。', '、',
    ]);
    let is_symbol = |c: char| !c.is_alphanumeric() && !is_combining_mark(c);
    word.starts_with(is_symbol) || word.ends_with(is_symbol)
}

/// There must be a node. A single one stands for itself.
fn join(mut nodes: Vec<Node>, join: fn(Vec<Node>) -> Node) -> Node {
    if nodes.len() > 1 { join(nodes) } else { nodes.remove(0) }
}
