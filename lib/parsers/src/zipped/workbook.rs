//! The sheets and cells of xlsx and xlsb files, which `calamine` reads.

use std::io::Cursor;

use calamine::{Cell, DataRef, Reader, Sheet, SheetType, Xlsb, Xlsx};
use hushdex_extraction::Unread;

use crate::office::Output;
use crate::office::cells::{Format, ISO_DATE, Rows};

pub fn read_xlsx(bytes: &[u8], out: &mut Output) -> Result<(), Unread> {
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let (sheets, from_1904) = (book.sheets_metadata().to_vec(), book.has_1904_epoch());
    each_sheet(&sheets, from_1904, out, |name, rows, out| {
        let mut cells = book.worksheet_cells_reader(name).map_err(damaged)?;
        let formats = Vec::from_iter(cells.styles().iter().map(|style| {
            let format = style.number_format.as_ref();
            let id = format.and_then(|format| format.format_id).unwrap_or(0);
            Format::new(id, format.map(|format| format.format_code.as_str()))
        }));
        while let Some((cell, style)) = cells.next_cell_with_style_id().map_err(damaged)? {
            write(&cell, formats.get(style), rows, out);
        }
        Ok(())
    });
    Ok(())
}

/// Of a cell's format, `calamine` tells here only whether it is a date's.
pub fn read_xlsb(bytes: &[u8], out: &mut Output) -> Result<(), Unread> {
    let mut book = Xlsb::new(Cursor::new(bytes)).map_err(damaged)?;
    let (sheets, from_1904) = (book.sheets_metadata().to_vec(), book.has_1904_epoch());
    let date = Format::new(0, Some(ISO_DATE));
    each_sheet(&sheets, from_1904, out, |name, rows, out| {
        let mut cells = book.worksheet_cells_reader(name).map_err(damaged)?;
        while let Some(cell) = cells.next_cell().map_err(damaged)? {
            let is_date = matches!(cell.get_value(), DataRef::DateTime(_));
            write(&cell, is_date.then_some(&date), rows, out);
        }
        Ok(())
    });
    Ok(())
}

/// A sheet that is damaged keeps its first rows, and spares the other sheets.
fn each_sheet(
    sheets: &[Sheet],
    from_1904: bool,
    out: &mut Output,
    mut read: impl FnMut(&str, &mut Rows, &mut Output) -> Result<(), Unread>,
) {
    let mut rows = Rows::default();
    rows.from_1904 = from_1904;
    for sheet in sheets {
        out.line(&sheet.name);
        if matches!(sheet.typ, SheetType::WorkSheet | SheetType::MacroSheet) {
            let outcome = read(&sheet.name, &mut rows, out);
            rows.finish(out);
            out.note(outcome);
        }
    }
}

fn write(cell: &Cell<DataRef<'_>>, format: Option<&Format>, rows: &mut Rows, out: &mut Output) {
    let (row, _) = cell.get_position();
    match cell.get_value() {
        DataRef::Int(value) => rows.number(row, *value as f64, format, out),
        DataRef::Float(value) => rows.number(row, *value, format, out),
        DataRef::DateTime(value) => rows.number(row, value.as_f64(), format, out),
        DataRef::SharedString(text) => rows.text(row, text, out),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            rows.text(row, text, out)
        }
        DataRef::Bool(_) | DataRef::Error(_) | DataRef::Empty => {}
    }
}

fn damaged<E>(_: E) -> Unread {
    Unread::Damaged
}
