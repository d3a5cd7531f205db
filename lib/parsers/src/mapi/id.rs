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
pub const MESSAGE_FLAGS: u16 = 0x0e07;
pub const NORMALIZED_SUBJECT: u16 = 0x0e1d;
pub const BODY: u16 = 0x1000;
pub const COMPRESSED_RTF: u16 = 0x1009;
pub const HTML: u16 = 0x1013;
pub const MESSAGE_ID: u16 = 0x1035;
pub const REFERENCES: u16 = 0x1039;
pub const IN_REPLY_TO: u16 = 0x1042;
pub const LAST_VERB: u16 = 0x1081;
pub const FLAG_STATUS: u16 = 0x1090;
pub const DISPLAY_NAME: u16 = 0x3001;
pub const CREATION_TIME: u16 = 0x3007;
pub const TOP_FOLDER: u16 = 0x35e0;
pub const ATTACHMENT_DATA: u16 = 0x3701;
pub const SHORT_FILE_NAME: u16 = 0x3704;
pub const ATTACHMENT_METHOD: u16 = 0x3705;
pub const LONG_FILE_NAME: u16 = 0x3707;
pub const MEDIA_TYPE: u16 = 0x370e;
pub const CONTENT_ID: u16 = 0x3712;
pub const INTERNET_CODE_PAGE: u16 = 0x3fde;
pub const LOCALE: u16 = 0x3ff1;
pub const MESSAGE_CODE_PAGE: u16 = 0x3ffd;
/// In a table of a PST, the id of the node that a row stands for.
pub const ROW: u16 = 0x67f2;
/// From here up, an id stands for a name that the file defines.
pub const FIRST_NAMED: u16 = 0x8000;

/// A party's name, and the places where its SMTP address may be, the likeliest first.
pub type Party = (u16, [u16; 3]);
pub const SENDER: Party = (SENDER_NAME, [0x5d01, SENDER_ADDRESS, 0x0c1d]);
/// On whose behalf the sender wrote.
pub const AUTHOR: Party = (0x0042, [0x5d02, 0x0065, 0x003b]);
pub const RECIPIENT: Party = (DISPLAY_NAME, [0x39fe, 0x3003, 0x300b]);

/// The text that Outlook shows in the forms of items other than plain mail, with its labels.
#[rustfmt::skip]
pub const FORM_FIELDS: &[(u16, &str)] = &[
    (0x1001, "Report"),
    (DISPLAY_NAME, "Name"), (0x3a06, "Given name"), (0x3a44, "Middle name"), (0x3a11, "Surname"), (0x3a4f, "Nickname"),
    (0x3a48, "Spouse"), (0x3a58, "Children"), (0x3a4e, "Manager"), (0x3a30, "Assistant"),
    (0x3a16, "Company"), (0x3a17, "Title"), (0x3a18, "Department"), (0x3a19, "Office"), (0x3a46, "Profession"),
    (0x3a08, "Business phone"), (0x3a09, "Home phone"), (0x3a1a, "Primary phone"), (0x3a1b, "Business phone"),
    (0x3a1c, "Mobile phone"), (0x3a1f, "Other phone"), (0x3a21, "Pager"), (0x3a23, "Fax"), (0x3a24, "Business fax"),
    (0x3a25, "Home fax"), (0x3a2e, "Assistant's phone"), (0x3a2f, "Home phone"), (0x3a57, "Company's phone"),
    (0x3a15, "Postal address"), (0x801a, "Home address"), (0x801b, "Business address"), (0x801c, "Other address"),
    (0x3a50, "Personal page"), (0x3a51, "Business page"), (0x802b, "Web page"), (0x8062, "Chat"),
    (0x8083, "Mail"), (0x8084, "Mail name"), (0x8093, "Second mail"), (0x8094, "Second mail name"),
    (0x80a3, "Third mail"), (0x80a4, "Third mail name"),
    (0x8208, "Place"), (0x8238, "Attendees"), (0x8232, "Repeats"), (0x811f, "Owner"), (0x8539, "Companies"),
];

/// The times of such forms.
pub const FORM_TIMES: &[(u16, &str)] = &[
    (0x820d, "Start"),
    (0x820e, "End"),
    (0x8104, "Start"),
    (0x8105, "Due"),
    (0x3a42, "Birthday"),
    (0x3a41, "Anniversary"),
];
