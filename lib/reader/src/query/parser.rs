//! ```text
//! any   all ("OR" all)*
//! all   one ("AND"? one)*
//! one   "NOT" one | field one | "(" any ")" | word | word "*" | quoted | field with a value
//! ```
//!
//! A part that has nothing but stop words is `None`, and is left out. Where that would change what a
//! `NOT` or an `OR` means, it is an error.

use std::collections::BTreeSet;

use hushdex_corpus::analyzer::{self, EVERYTHING, Field, HAS_ATTACHMENT, HAS_UNINDEXED, Prefix};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use unicode_normalization::char::is_combining_mark;

use super::lexer::{Fault, Lexeme, VALUED, Valued, lex};
use super::phrase::{Phrase, Term};
use super::{Exclusion, Fact, Node, Query, dates, misreadings, takeout};

#[derive(Default)]
pub struct Parsed {
    pub root: Option<Node>,
    pub highlights: BTreeSet<String>,
    pub ignored: Vec<String>,
    pub uses_fields: bool,
    pub with_symbols: Vec<String>,
    pub groups: BTreeSet<String>,
    pub prefixes: BTreeSet<String>,
    /// The terms that a match should have, as they were typed.
    pub sought: Vec<String>,
    pub exclusions: Vec<Exclusion>,
    pub facts: BTreeSet<Fact>,
    pub uses_age: bool,
}

/// `zone` is called only if the query needs a time zone, since finding the machine's takes time.
pub fn parse(text: &str, zone: &dyn Fn() -> TimeZone) -> Result<Parsed, Fault> {
    let mut parser = Parser { lexemes: lex(text)?, at: 0, zone, parsed: Parsed::default() };
    if parser.peek() != Lexeme::End {
        parser.parsed.root = parser.any(Scope::default())?;
    }
    if parser.peek() != Lexeme::End {
        return Err(parser.fault("this parenthesis was never opened"));
    }
    Ok(parser.parsed)
}

struct Parser<'a> {
    lexemes: Vec<(usize, Lexeme<'a>)>,
    at: usize,
    zone: &'a dyn Fn() -> TimeZone,
    parsed: Parsed,
}

#[derive(Clone, Copy, Default)]
struct Scope {
    depth: usize,
    field: Option<Field>,
    is_negated: bool,
    /// Unlike `is_negated`, a second `NOT` does not undo this.
    is_under_not: bool,
}

type Outcome = Result<Option<Node>, Fault>;

impl<'a> Parser<'a> {
    fn any(&mut self, scope: Scope) -> Outcome {
        let mut alternatives = vec![(self.at, self.all(scope)?)];
        while self.skip(Lexeme::Or) {
            alternatives.push((self.at, self.all(scope)?));
        }
        if alternatives.len() > 1
            && let Some(&(first, _)) = alternatives.iter().find(|(_, node)| node.is_none())
        {
            return Err((self.lexemes[first].0, unindexed("OR")));
        }
        Ok(join(alternatives.into_iter().filter_map(|(_, node)| node).collect(), Node::Any))
    }

    fn all(&mut self, scope: Scope) -> Outcome {
        let mut nodes = Vec::from_iter(self.one(scope)?);
        while self.skip(Lexeme::And)
            || !matches!(self.peek(), Lexeme::Or | Lexeme::Close | Lexeme::End)
        {
            nodes.extend(self.one(scope)?);
        }
        Ok(join(nodes, Node::All))
    }

    fn one(&mut self, scope: Scope) -> Outcome {
        if scope.depth > Query::MAX_DEPTH {
            return Err(
                self.fault(&format!("a query can be nested at most {} deep", Query::MAX_DEPTH))
            );
        }
        let ((start, lexeme), inner) =
            (self.lexemes[self.at], Scope { depth: scope.depth + 1, ..scope });
        if matches!(lexeme, Lexeme::And | Lexeme::Or | Lexeme::Close | Lexeme::End) {
            return Err(self.fault("a word is missing here"));
        }
        self.at += 1;
        if let Lexeme::Word(word) = lexeme
            && scope.is_under_not
        {
            misreadings::refuse_excluded(word).map_err(|problem| (start, problem))?;
        }
        match lexeme {
            Lexeme::Not => Ok(self
                .one(Scope { is_negated: !scope.is_negated, is_under_not: true, ..inner })?
                .map(|node| Node::Not(node.into()))),
            Lexeme::Field(field) => {
                self.parsed.uses_fields = true;
                self.one(Scope { field: Some(field), ..inner })
            }
            Lexeme::Valued(field, value) => {
                let name = VALUED.iter().find(|(_, known)| *known == field);
                let name_len = name.map_or(0, |(name, _)| name.len() + 1);
                self.valued(field, value)
                    .map(Some)
                    .map_err(|problem| (start + name_len, problem.to_owned()))
            }
            Lexeme::Word(EVERYTHING) if scope.field.is_none() => {
                Ok(Some(Node::Keyword(EVERYTHING.to_owned())))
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
                let node = self.any(inner)?;
                if self.skip(Lexeme::Close) {
                    Ok(node)
                } else {
                    Err((start, "this parenthesis is never closed".to_owned()))
                }
            }
        }
    }

    fn valued(&mut self, field: Valued, value: &str) -> Result<Node, &'static str> {
        let terms = match field {
            Valued::Date => dates::terms(value)?,
            Valued::Before => dates::terms_before(value)?,
            Valued::After => dates::terms_from(value)?,
            Valued::Has => {
                let keyword = match &*value.to_ascii_lowercase() {
                    "attachment" | "attachments" => HAS_ATTACHMENT,
                    "unindexed" => HAS_UNINDEXED,
                    _ => return Err("write has:attachment or has:unindexed"),
                };
                self.parsed.uses_fields |= keyword == HAS_ATTACHMENT;
                return Ok(Node::Keyword(keyword.to_owned()));
            }
            Valued::Id => return Ok(self.fact(Fact::id(value)?)),
            Valued::Received => return Ok(self.fact(Fact::received(value, &(self.zone)())?)),
            Valued::OlderThan => {
                self.parsed.uses_age = true;
                return Ok(self.fact(Fact::older_than(value, Timestamp::now(), &(self.zone)())?));
            }
            Valued::Is if value.eq_ignore_ascii_case("replaced") => {
                return Ok(self.fact(Fact::Replaced));
            }
            Valued::Is => return Err("write is:replaced for earlier versions, or try label:"),
            Valued::Group if value.is_empty() => return Err("a group's name is missing here"),
            Valued::Group => {
                self.parsed.groups.insert(value.to_owned());
                return Ok(Node::Group(value.to_owned()));
            }
        };
        self.parsed.uses_fields = true;
        Ok(Node::Any(terms.into_iter().map(Node::Keyword).collect()))
    }

    fn fact(&mut self, fact: Fact) -> Node {
        self.parsed.facts.insert(fact.clone());
        Node::Fact(fact)
    }

    fn prefix(&mut self, text: &str, scope: Scope) -> Result<Option<Node>, String> {
        let letters = match Prefix::read(text) {
            Some(Prefix::Start(letters)) => letters,
            Some(Prefix::Whole) => return self.term(text, false, scope),
            None => {
                return Err(
                    "a * must follow the start of one word, or of an address with its @".to_owned()
                );
            }
        };
        let start = format!("{}{letters}", scope.field.map_or("", Field::prefix));
        if start.len() > Query::MAX_PREFIX {
            return Err(format!("a prefix can have at most {} bytes", Query::MAX_PREFIX));
        }
        self.parsed.prefixes.insert(start.clone());
        let phrase = Phrase::of_prefix(&letters, scope.field);
        Ok(Some(self.in_field(Node::Prefix(start), phrase, &format!("{text}*"), scope)))
    }

    fn term(&mut self, text: &str, is_quoted: bool, scope: Scope) -> Result<Option<Node>, String> {
        let term = Term::read(text, scope.field);
        if term.words.is_empty() && scope.field.is_some() {
            return Err("a field needs a word".to_owned());
        }
        // A stop word in quotation marks is meant.
        if term.words.is_empty()
            || (term.keywords.is_empty() && term.words.len() == 1 && !is_quoted)
        {
            if scope.is_under_not {
                return Err(unindexed("NOT"));
            }
            self.parsed.ignored.push(text.to_owned());
            return Ok(None);
        }
        let symbolic = text.split_whitespace().filter(|word| has_symbol_at_an_end(word));
        self.parsed.with_symbols.extend(symbolic.map(str::to_owned));
        let shown =
            term.words.iter().filter(|word| !scope.is_negated && analyzer::keyword(word).is_some());
        self.parsed.highlights.extend(shown.map(|word| analyzer::base_form(word).into_owned()));
        let typed = term
            .words
            .iter()
            .map(|word| format!("{}{word}", scope.field.map_or("", Field::prefix)));
        let is_asked = |typed: &String| {
            analyzer::keyword(typed).is_some_and(|it| term.keywords.iter().any(|own| *own == it))
        };
        self.parsed.sought.extend(typed.filter(|typed| !scope.is_negated && is_asked(typed)));
        let keywords = term.keywords.into_iter().map(Node::Keyword);
        let phrase = (!term.is_enough).then(|| Node::Phrase(term.phrase.clone()));
        let node = join(keywords.chain(phrase).collect(), Node::All);
        Ok(node.map(|node| self.in_field(node, term.phrase, text, scope)))
    }

    /// Applies what is peculiar to `folder:` and `label:` to the node that looks for `phrase`.
    fn in_field(&mut self, mut node: Node, phrase: Phrase, text: &str, scope: Scope) -> Node {
        if scope.field == Some(Field::Folder) {
            node = takeout::exclude(node, phrase);
        }
        if let Some(field @ (Field::Folder | Field::Label)) = scope.field
            && scope.is_negated
        {
            let typed = format!("{}{text}", field.prefix());
            self.parsed.exclusions.push(Exclusion { typed, node: node.clone() });
        }
        node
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
    format!(
        "stop words and symbols are not indexed, and leaving this out would change the {operator}; \
         remove it, or put a stop word in quotation marks"
    )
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

fn join(mut nodes: Vec<Node>, join: fn(Vec<Node>) -> Node) -> Option<Node> {
    if nodes.len() > 1 { Some(join(nodes)) } else { nodes.pop() }
}
