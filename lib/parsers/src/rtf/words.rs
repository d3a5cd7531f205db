//! What RTF's control words mean.

use hushdex_extraction::text::CodePage;

/// What the text of a group is.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Destination {
    #[default]
    Body,
    /// A header, note or text box. It is anchored in the body, maybe in the middle of a word.
    Aside,
    /// Not text, and no group within it is.
    Skipped,
    /// Not text, but a group within it may be.
    Wrapper,
    FontTable,
    /// What a field computes, such as a link's target.
    Instruction,
    /// The name of a property of a shape.
    PropertyName,
    /// The value of the property that was named last.
    PropertyValue,
    /// Markup of the HTML from which Outlook made the RTF.
    HtmlTag,
    /// An embedded file, in hexadecimal digits.
    Object,
}

/// The destination that a word opens in a group whose destination has been `outer`.
pub fn destination(word: &[u8], outer: Destination) -> Option<Destination> {
    Some(match word {
        b"header" | b"headerl" | b"headerr" | b"headerf" | b"footer" | b"footerl" | b"footerr"
        | b"footerf" | b"footnote" | b"annotation" | b"atnauthor" | b"shptxt" | b"dptxbxtext"
        | b"xe" | b"tc" | b"ffl" | b"ffdeftext" => Destination::Aside,
        b"shpinst" | b"shpgrp" | b"shprslt" | b"do" | b"formfield" => Destination::Wrapper,
        b"colortbl" | b"stylesheet" | b"info" | b"pict" | b"listtable" | b"list"
        | b"listoverridetable" | b"revtbl" | b"filetbl" | b"nonesttables" | b"nonshppict"
        | b"pn" | b"pntxta" | b"pntxtb" | b"ftnsep" | b"ftnsepc" | b"aftnsep" | b"aftnsepc"
        | b"template" | b"objclass" | b"objname" | b"bkmkstart" | b"bkmkend" | b"mmathPr"
        | b"mctrlPr" => Destination::Skipped,
        b"fonttbl" => Destination::FontTable,
        b"fldinst" => Destination::Instruction,
        b"sn" => Destination::PropertyName,
        b"sv" => Destination::PropertyValue,
        b"htmltag" => Destination::HtmlTag,
        b"objdata" => Destination::Object,
        // These are marked as ignorable, but what they hold belongs to the text around them.
        b"ud" | b"moMath" | b"moMathPara" | b"nesttableprops" | b"fldrslt" | b"listtext"
        | b"pntext" | b"cs" => outer,
        _ => return None,
    })
}

/// The character that a word stands for.
pub fn character(word: &[u8]) -> Option<char> {
    Some(match word {
        b"par" | b"\n" | b"\r" | b"line" | b"sect" | b"page" | b"column" | b"row" | b"nestrow" => {
            '\n'
        }
        b"tab" | b"cell" | b"nestcell" | b"pmartabql" | b"pmartabqc" | b"pmartabqr"
        | b"pindtabql" | b"pindtabqc" | b"pindtabqr" => '\t',
        b"~" | b"emspace" | b"enspace" | b"qmspace" => ' ',
        // These show as something that is not text, and so they end a word.
        b"chftn" | b"chpgn" | b"objattph" | b"object" | b"shppict" | b"pict" | b"mr" => ' ',
        b"_" => '-',
        b"emdash" => '—',
        b"endash" => '–',
        b"bullet" => '•',
        b"lquote" => '‘',
        b"rquote" => '’',
        b"ldblquote" => '“',
        b"rdblquote" => '”',
        b"zwj" => '\u{200d}',
        b"zwnj" => '\u{200c}',
        _ => return None,
    })
}

/// Stands for fonts of pictures, such as Wingdings.
pub const SYMBOLS: CodePage = CodePage(42);

/// The code page of a font's `\fcharset`, or `None` for the document's.
pub fn charset(number: i32) -> Option<CodePage> {
    Some(CodePage(match number {
        0 => 1252,
        2 => SYMBOLS.0,
        77 => 10000,
        78 | 128 => 932,
        79 | 129 => 949,
        80 | 134 => 936,
        81 | 136 => 950,
        89 => 10007,
        161 => 1253,
        162 => 1254,
        163 => 1258,
        177 | 181 => 1255,
        178..=180 => 1256,
        186 => 1257,
        204 => 1251,
        222 => 874,
        238 => 1250,
        254 => 437,
        255 => 850,
        _ => return None,
    }))
}
