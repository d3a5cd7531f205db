//! HTML's rules let a few kilobytes stand for millions of elements, or for minutes of parsing. So
//! ammonia's own parser first runs with no tree to fill, where it can be stopped.

use std::borrow::Cow;
use std::cell::Cell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use html5ever::interface::{ElementFlags, NodeOrText, QuirksMode, TreeSink};
use html5ever::tendril::{StrTendril, TendrilSink};
use html5ever::{Attribute, QualName, local_name, ns};

/// About how many bytes of memory a message's elements may take.
const ROOM: usize = 64 << 20;
const NODE_BYTES: usize = 200;
/// For each `&` or no-break space that it writes, html5ever looks through the rest of the text.
const RESCANS_PER_BYTE: usize = 500;
const PATIENCE: Duration = Duration::from_secs(2);
/// The limits are looked at after each piece of so many bytes.
const STEP: usize = 512;

/// What one message may still spend.
pub struct Budget {
    spent: Cell<usize>,
    time_left: Duration,
}

impl Default for Budget {
    fn default() -> Self {
        Self { spent: Cell::new(0), time_left: PATIENCE }
    }
}

impl Budget {
    pub fn allows(&mut self, html: &str) -> bool {
        let (start, sink) = (Instant::now(), Counter(&self.spent));
        sink.spend(
            html.bytes().filter(|byte| b"&\xc2".contains(byte)).count().saturating_mul(html.len())
                / RESCANS_PER_BYTE,
        );
        let mut parser =
            html5ever::parse_fragment(sink, Default::default(), div(), Vec::new(), false)
                .from_utf8();
        let is_affordable = html.as_bytes().chunks(STEP).all(|piece| {
            parser.process(piece.into());
            self.spent.get() <= ROOM && start.elapsed() <= self.time_left
        });
        self.time_left = self.time_left.saturating_sub(start.elapsed());
        is_affordable
    }
}

fn div() -> QualName {
    QualName::new(None, ns!(html), local_name!("div"))
}

/// Counts the bytes of the nodes that it is asked to make, and charges for what ammonia's tree is slow at.
struct Counter<'a>(&'a Cell<usize>);

/// A name, and whether it is MathML whose children are read as HTML.
type Node = Rc<(QualName, bool)>;

impl Counter<'_> {
    fn spend(&self, bytes: usize) {
        self.0.set(self.0.get().saturating_add(bytes));
    }

    /// For a step that may go through all the nodes so far.
    fn spend_on_walk(&self) {
        self.spend(self.0.get() / NODE_BYTES / 50);
    }

    fn spend_on(&self, attributes: &[Attribute]) {
        self.spend(
            attributes.iter().map(|it| NODE_BYTES / 4 + it.name.local.len() + it.value.len()).sum(),
        );
    }

    fn leaf(&self) -> Node {
        self.spend(NODE_BYTES);
        Rc::new((div(), false))
    }
}

impl TreeSink for Counter<'_> {
    type Handle = Node;
    type Output = ();
    type ElemName<'a>
        = &'a QualName
    where
        Self: 'a;

    fn create_element(
        &self,
        name: QualName,
        attributes: Vec<Attribute>,
        flags: ElementFlags,
    ) -> Node {
        self.spend(NODE_BYTES);
        self.spend_on(&attributes);
        if &*name.local == "selectedcontent" {
            self.spend(ROOM / 100);
        }
        Rc::new((name, flags.mathml_annotation_xml_integration_point))
    }

    fn is_mathml_annotation_xml_integration_point(&self, node: &Node) -> bool {
        node.1
    }

    fn create_comment(&self, _: StrTendril) -> Node {
        self.leaf()
    }

    fn create_pi(&self, _: StrTendril, _: StrTendril) -> Node {
        self.leaf()
    }

    fn get_document(&self) -> Node {
        self.leaf()
    }

    fn get_template_contents(&self, template: &Node) -> Node {
        template.clone()
    }

    fn elem_name<'a>(&'a self, node: &'a Node) -> &'a QualName {
        &node.0
    }

    fn same_node(&self, a: &Node, b: &Node) -> bool {
        Rc::ptr_eq(a, b)
    }

    fn parse_error(&self, _: Cow<'static, str>) {
        self.spend(NODE_BYTES / 2);
    }

    fn add_attrs_if_missing(&self, _: &Node, attributes: Vec<Attribute>) {
        self.spend(ROOM / 1000);
        self.spend_on(&attributes);
    }

    fn append_based_on_parent_node(&self, _: &Node, _: &Node, _: NodeOrText<Node>) {
        self.spend_on_walk();
    }

    fn append_before_sibling(&self, _: &Node, _: NodeOrText<Node>) {
        self.spend_on_walk();
    }

    fn remove_from_parent(&self, _: &Node) {
        self.spend_on_walk();
    }

    fn reparent_children(&self, _: &Node, _: &Node) {
        self.spend_on_walk();
    }

    fn finish(self) {}
    fn append(&self, _: &Node, _: NodeOrText<Node>) {}
    fn append_doctype_to_document(&self, _: StrTendril, _: StrTendril, _: StrTendril) {}
    fn set_quirks_mode(&self, _: QuirksMode) {}
}
