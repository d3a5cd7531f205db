//! The ids of properties, from Microsoft's MS-OXPROPS.

pub const MESSAGE_CLASS: u16 = 0x001a;
pub const SUBJECT: u16 = 0x0037;
pub const SUBMIT_TIME: u16 = 0x0039;
pub const CONVERSATION_TOPIC: u16 = 0x0070;
pub const INTERNET_HEADERS: u16 = 0x007d;
pub const RECIPIENT_TYPE: u16 = 0x0c15;
pub const SENDER_NAME: u16 = 0x0c1a;
pub const SENDER_ADDRESS: u16 = 0x0c1f;
pub const DISPLAY_BCC: u16 = 0x0e02;
pub const DISPLAY_CC: u16 = 0x0e03;
pub const DISPLAY_TO: u16 = 0x0e04;
pub const DELIVERY_TIME: u16 = 0x0e06;
pub const NORMALIZED_SUBJECT: u16 = 0x0e1d;
pub const BODY: u16 = 0x1000;
pub const COMPRESSED_RTF: u16 = 0x1009;
pub const HTML: u16 = 0x1013;
pub const MESSAGE_ID: u16 = 0x1035;
pub const REFERENCES: u16 = 0x1039;
pub const IN_REPLY_TO: u16 = 0x1042;
pub const DISPLAY_NAME: u16 = 0x3001;
pub const CREATION_TIME: u16 = 0x3007;
pub const ATTACHMENT_DATA: u16 = 0x3701;
pub const SHORT_FILE_NAME: u16 = 0x3704;
pub const LONG_FILE_NAME: u16 = 0x3707;
pub const INTERNET_CODE_PAGE: u16 = 0x3fde;
pub const LOCALE: u16 = 0x3ff1;
pub const MESSAGE_CODE_PAGE: u16 = 0x3ffd;
/// From here up, an id stands for a name that the file defines.
pub const FIRST_NAMED: u16 = 0x8000;

/// A party's name, and the places where its SMTP address may be, the likeliest first.
pub type Party = (u16, [u16; 3]);
pub const SENDER: Party = (SENDER_NAME, [0x5d01, SENDER_ADDRESS, 0x0c1d]);
/// On whose behalf the sender wrote.
pub const AUTHOR: Party = (0x0042, [0x5d02, 0x0065, 0x003b]);
pub const RECIPIENT: Party = (DISPLAY_NAME, [0x39fe, 0x3003, 0x300b]);

/// Text that Outlook shows in the forms of items other than plain mail.
#[rustfmt::skip]
pub const FORM_FIELDS: &[u16] = &[
    // The text of a delivery report.
    0x1001,
    // A contact's names, and those of its spouse, children, manager and assistant.
    DISPLAY_NAME, 0x3a06, 0x3a44, 0x3a11, 0x3a4f, 0x3a48, 0x3a58, 0x3a4e, 0x3a30,
    // Its company, title, department, office and profession.
    0x3a16, 0x3a17, 0x3a18, 0x3a19, 0x3a46,
    // Its telephone and fax numbers.
    0x3a08, 0x3a09, 0x3a1a, 0x3a1b, 0x3a1c, 0x3a1f, 0x3a21, 0x3a23, 0x3a24, 0x3a25, 0x3a2e, 0x3a2f,
    0x3a57,
    // Its postal, web, chat and mail addresses.
    0x3a15, 0x801a, 0x801b, 0x801c, 0x3a50, 0x3a51, 0x802b, 0x8062, 0x8083, 0x8084, 0x8093, 0x8094,
    0x80a3, 0x80a4,
    // An appointment's place and attendees; a task's owner and companies.
    0x8208, 0x8238, 0x811f, 0x8539,
];
