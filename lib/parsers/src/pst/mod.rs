//! Outlook's data files, PST and the older OST (MS-PST): a tree of folders of mail, contacts and appointments.
//!
//! The items are found by going through the file's index of nodes, and each names its own folder. So no folder's
//! table of contents is needed, and only one item is in memory at a time.
//!
//! The crate `outlook-pst` is not used, because it loses embedded messages and items that have no subnodes.

mod cipher;
mod file;
mod heap;

use std::collections::HashMap;

use hushdex_extraction::Unread;
use hushdex_extraction::mailbox::{Event, Mail, ReadAt};

use self::file::{File, Node, number};
use self::heap::{Heap, Names};
use crate::expansion::Expansion;
use crate::input::sound_if;
use crate::mapi::mail::{Attachment, Content, Item};
use crate::mapi::{self, DEEPEST, Message, Properties, id};

/// The lowest five bits of a node's id say its kind.
const MESSAGE: u32 = 0x04;
const STORE: u32 = 0x21;
const NAMES: u32 = 0x61;
const ROOT_FOLDER: u32 = 0x122;
/// These two are subnodes of a message.
const ATTACHMENTS: u32 = 0x671;
const RECIPIENTS: u32 = 0x692;

struct Reader<'a> {
    file: &'a File<'a>,
    names: Names,
    /// Whether the table of names is damaged, without which a contact or an appointment would lack fields.
    lacks_names: bool,
    /// The path of each folder that has been met, with a slash after each level.
    paths: HashMap<u32, String>,
}

/// Hands over each item whose id is at least `first`, as a message. An error means that none could be read.
pub fn read(bytes: &dyn ReadAt, first: u64, send: &mut dyn FnMut(Event)) -> Result<(), Unread> {
    let file = File::open(bytes)?;
    let mut reader =
        Reader { file: &file, names: Names::new(), lacks_names: false, paths: HashMap::new() };
    reader.read_settings();
    file.each_node(first, &mut |node| match node {
        Ok(node) if node.id & 31 == MESSAGE => reader.hand_over(node, send),
        Ok(_) => {}
        Err(ids) => {
            file.has_met_damage();
            send(Event::Begin {
                id: ids.end - 1,
                label: "some items whose entries in its index are lost".into(),
            });
            send(Event::Fault(Unread::Damaged));
        }
    });
    Ok(())
}

impl Reader<'_> {
    fn read_settings(&mut self) {
        let names = self.properties_of(NAMES).unwrap_or_default();
        self.names = mapi::numeric_names(names.bytes(3).unwrap_or_default());
        self.lacks_names = self.file.has_met_damage();
        let store = self.properties_of(STORE).unwrap_or_default();
        // Outlook shows the folders below this one, and does not show its name.
        let top = store.bytes(id::TOP_FOLDER).and_then(|entry| number(entry, 20, 4).ok());
        let tops = [0, ROOT_FOLDER, top.unwrap_or(0) as u32];
        self.paths.extend(tops.map(|folder| (folder, String::new())));
    }

    fn properties_of(&self, id: u32) -> Result<Properties<'static>, Unread> {
        Heap::of(self.file, self.file.node(id)?)?.properties(&self.names, &mut drop)
    }

    /// A folder that is damaged is named after its id.
    fn path(&mut self, folder: u32, depth: usize) -> String {
        if let Some(path) = self.paths.get(&folder) {
            return path.clone();
        }
        let parent =
            self.file.node(folder).ok().filter(|_| depth < DEEPEST).map_or(0, |it| it.parent);
        let properties = self.properties_of(folder).unwrap_or_default();
        let name = properties.text(id::DISPLAY_NAME, properties.code_page());
        let name = name.unwrap_or_else(|| format!("folder {folder}")).replace('/', "%2F");
        let path = format!("{}{name:.255}/", self.path(parent, depth + 1));
        self.paths.insert(folder, path.clone());
        path
    }

    fn hand_over(&mut self, node: Node, send: &mut dyn FnMut(Event)) {
        let folder = self.path(node.parent, 0);
        let is_place_damaged = self.file.has_met_damage();
        let label = format!("item {} of the folder \"/{folder}\"", node.id);
        send(Event::Begin { id: node.id.into(), label });
        let mut expansion = Expansion::new();
        // What damage has left of an item would be stored beside the whole one, even if that was erased.
        let item = match (self.item(node, 0, &mut expansion), self.file.has_met_damage()) {
            (Ok(item), false) if !(self.lacks_names && item.has_form()) => item,
            (item, _) => return send(Event::Fault(item.err().unwrap_or(Unread::Damaged))),
        };
        expansion.note(sound_if(!is_place_damaged));
        if item.is_outlooks_own() {
            return send(Event::PassedOver);
        }
        let (received, flags) = (item.received(), item.maildir_flags());
        let bytes = item.into_mail(&mut expansion);
        send(Event::Mail(Mail { folder, received, flags, bytes }));
        if let Err(fault) = expansion.outcome() {
            send(Event::Fault(fault));
        }
    }

    /// A part that cannot be read is left out, and noted in `expansion`.
    fn item(&self, node: Node, depth: usize, expansion: &mut Expansion) -> Result<Item, Unread> {
        if depth > DEEPEST {
            return Err(Unread::TooLarge);
        }
        let properties = self.properties(node, expansion)?;
        let mut rows = |table| {
            let rows = || match self.file.subnode(&node, table)? {
                Some(table) => Heap::of(self.file, table)?.rows(),
                None => Ok(Vec::new()),
            };
            rows().inspect_err(|&fault| expansion.note(Err(fault))).unwrap_or_default()
        };
        let (recipients, listed) = (rows(RECIPIENTS), rows(ATTACHMENTS));
        let mut attachments = Vec::new();
        for row in listed {
            let attachment = self.attachment(&node, &row, depth, expansion);
            expansion.note(attachment.map(|attachment| attachments.push(attachment)));
            if expansion.room() == 0 {
                return Err(Unread::TooLarge);
            }
        }
        Ok(Item { message: Message { properties, recipients }, attachments })
    }

    fn attachment(
        &self,
        message: &Node,
        row: &Properties<'_>,
        depth: usize,
        expansion: &mut Expansion,
    ) -> Result<Attachment, Unread> {
        const EMBEDDED_MESSAGE: i64 = 5;
        let subnode = |node, id: Option<i64>| {
            self.file.subnode(node, id.unwrap_or(0) as u32)?.ok_or(Unread::Damaged)
        };
        let node = subnode(message, row.number(id::ROW))?;
        let properties = self.properties(node, expansion)?;
        let object = properties.number(id::ATTACHMENT_DATA);
        let content = if properties.number(id::ATTACHMENT_METHOD) == Some(EMBEDDED_MESSAGE) {
            Content::Message(self.item(subnode(&node, object)?, depth + 1, expansion)?)
        } else if object.is_some() {
            let mut bytes = self.file.data(&subnode(&node, object)?)?.concat();
            expansion.charge(&mut bytes);
            Content::Object(bytes)
        } else {
            Content::File
        };
        Ok(Attachment { properties, content })
    }

    /// Each set is charged, since a hostile file can have many share their bytes.
    fn properties(
        &self,
        node: Node,
        expansion: &mut Expansion,
    ) -> Result<Properties<'static>, Unread> {
        let heap = Heap::of(self.file, node)?;
        let properties = heap.properties(&self.names, &mut |fault| expansion.note(Err(fault)))?;
        expansion.spend(properties.size() + 1024);
        sound_if(expansion.room() > 0).map(|()| properties).map_err(|_| Unread::TooLarge)
    }
}
