//! Prints frames, with a file for each format.

mod csv;
mod fields;
mod hex;
mod json;
mod jsonl;
mod layers;
mod layout;
mod line;
mod tree;

use self::csv::CsvPrinter;
pub(crate) use fields::FieldOptions;
use fields::FieldsPrinter;
use json::JsonPrinter;
use jsonl::JsonlPrinter;
pub(crate) use layout::{Chosen, Format, Layout};
use line::LinePrinter;
use tree::TreePrinter;

use crate::capture::{Batch, Frame};
use crate::lint::Analysis;

/// What surrounds the frames of a dump.
#[derive(Debug, Default)]
pub(crate) struct Framing {
    pub header: String,
    /// What a printer puts before each frame, and the first frame must go without.
    pub separator: &'static str,
    /// What follows the last frame, if there was one.
    pub last: &'static str,
    pub footer: &'static str,
}

impl Framing {
    pub fn new(layout: &Layout) -> Self {
        let header = match layout.format {
            Format::Json => return json::framing(),
            Format::Fields => fields::header(layout),
            Format::Csv => csv::header(layout),
            Format::Line | Format::Tree | Format::Jsonl | Format::Ek => String::new(),
        };
        Self { header, ..Self::default() }
    }
}

/// Prints frames. Use one for each analysis and thread.
#[derive(Debug)]
pub(crate) struct Printer {
    form: Form,
    has_hex: bool,
}

#[derive(Debug)]
enum Form {
    Line(Box<LinePrinter>),
    Tree(Box<TreePrinter>),
    Fields(Box<FieldsPrinter>),
    Csv(Box<CsvPrinter>),
    Jsonl(Box<JsonlPrinter>),
    Json(Box<JsonPrinter>),
}

impl Printer {
    pub fn new(layout: &Layout) -> Self {
        let form = match layout.format {
            Format::Line => Form::Line(LinePrinter::new(layout).into()),
            Format::Tree => Form::Tree(TreePrinter::new(layout).into()),
            Format::Fields => Form::Fields(FieldsPrinter::new(layout).into()),
            Format::Csv => Form::Csv(CsvPrinter::new(layout).into()),
            Format::Jsonl => Form::Jsonl(JsonlPrinter::new(layout).into()),
            Format::Json | Format::Ek => Form::Json(JsonPrinter::new(layout).into()),
        };
        Self { form, has_hex: layout.has_hex }
    }

    /// Says that every frame of this batch will be printed.
    pub fn anticipate(&mut self, analysis: &Analysis, batch: &Batch) {
        if let Form::Line(printer) = &mut self.form {
            printer.anticipate(analysis, batch);
        }
    }

    pub fn print(&mut self, analysis: &Analysis, frame: &Frame<'_>, out: &mut String) {
        match &mut self.form {
            Form::Line(printer) => printer.print(analysis, frame, out),
            Form::Tree(printer) => printer.print(analysis, frame, out),
            Form::Fields(printer) => printer.print(analysis, frame, out),
            Form::Csv(printer) => printer.print(analysis, frame, out),
            Form::Json(printer) => printer.print(analysis, frame, out),
            Form::Jsonl(printer) => printer.print(analysis, frame, out),
        }
        if self.has_hex {
            hex::print(frame.data, out);
        }
    }
}
