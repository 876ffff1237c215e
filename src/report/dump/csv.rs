//! A row of CSV for each frame: the columns of a packet list, or chosen fields.

use super::Layout;
use crate::capture::Frame;
use crate::fields::{Extractor, Field, Kind, Summary};
use crate::lint::{Analysis, Judge};

const LIST_COLUMNS: [&str; 8] =
    ["frame", "time", "source", "destination", "protocol", "length", "info", "findings"];
/// Enough for most rows. A longer one is written in parts.
const ROW_BUFFER: usize = 256;

type RowWriter<'a> = csv::Writer<&'a mut Vec<u8>>;

pub(super) fn header(layout: &Layout) -> String {
    let names: Vec<_> = layout.names().collect();
    (if names.is_empty() { &LIST_COLUMNS[..] } else { &names }).join(",") + "\n"
}

#[derive(Debug)]
pub(super) struct CsvPrinter {
    fields: Vec<Field>,
    extractor: Extractor,
    judge: Judge,
    summary: Summary,
    cell: String,
    row: Vec<u8>,
}

impl CsvPrinter {
    pub fn new(layout: &Layout) -> Self {
        Self {
            fields: layout.fields().collect(),
            extractor: layout.extractor(),
            judge: Judge::default(),
            summary: Summary::default(),
            cell: String::new(),
            row: Vec::new(),
        }
    }

    pub fn print(&mut self, analysis: &Analysis, frame: &Frame<'_>, out: &mut String) {
        self.row.clear();
        // Writing to memory cannot fail.
        let _ = self.write_row(analysis, frame);
        out.push_str(&String::from_utf8_lossy(&self.row));
    }

    fn write_row(&mut self, analysis: &Analysis, frame: &Frame<'_>) -> csv::Result<()> {
        // Some spreadsheets split at semicolons. The writer quotes a cell with the comment character.
        let mut writer = csv::WriterBuilder::new()
            .comment(Some(b';'))
            .buffer_capacity(ROW_BUFFER)
            .from_writer(&mut self.row);
        if self.fields.is_empty() {
            self.summary.read(analysis.decoder(), frame);
            let rules: Vec<_> =
                self.judge.marks(analysis, frame).iter().map(|(rule, _)| rule.id()).collect();
            let (number, length) = (frame.number.to_string(), frame.length.to_string());
            let time = frame.time.map_or(String::new(), |time| time.to_string());
            let Summary { source, destination, protocol, info, .. } = &self.summary;
            let cells: [&str; LIST_COLUMNS.len()] =
                [&number, &time, source, destination, protocol, &length, info, &rules.join(",")];
            cells.iter().try_for_each(|cell| write_cell(&mut writer, cell))?;
        } else {
            self.extractor.read(analysis, frame);
            for &field in &self.fields {
                self.cell.clear();
                self.extractor.write(field, &mut self.cell);
                if field.kind() == Kind::Duration {
                    writer.write_field(&self.cell)?;
                } else {
                    write_cell(&mut writer, &self.cell)?;
                }
            }
        }
        writer.write_record(None::<&[u8]>)?;
        Ok(writer.flush()?)
    }
}

/// A spreadsheet runs a cell that starts like a formula. A leading apostrophe makes it text.
fn write_cell(writer: &mut RowWriter<'_>, text: &str) -> csv::Result<()> {
    if text.trim_start().starts_with(['=', '+', '-', '@']) && text != "-" {
        writer.write_field(format!("'{text}"))
    } else {
        writer.write_field(text)
    }
}
