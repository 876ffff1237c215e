//! Prints frames, with a file for each format.

mod csv;
mod fields;
mod hex;
mod jsonl;
mod line;
mod tree;

use self::csv::CsvPrinter;
use fields::FieldsPrinter;
use jsonl::JsonlPrinter;
use line::LinePrinter;
use tree::TreePrinter;

use super::Palette;
use crate::capture::{Batch, Frame};
use crate::fields::Field;
use crate::lint::Analysis;

/// The form of a dump.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    Text,
    Jsonl,
    Csv,
}

/// What to print of each frame.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub format: Format,
    /// The fields of `-e`. With none, the format has its own choice.
    pub fields: Vec<Field>,
    pub has_tree: bool,
    pub has_hex: bool,
    pub palette: Palette,
}

impl Layout {
    /// Whether it shows findings, which depend on other frames.
    pub fn needs_network(&self) -> bool {
        self.fields.is_empty() || self.fields.iter().any(|field| field.needs_network())
    }

    /// What comes before the first frame.
    pub fn header(&self) -> String {
        match self.format {
            Format::Csv => csv::header(&self.fields),
            Format::Text | Format::Jsonl => String::new(),
        }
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
}

impl Printer {
    pub fn new(layout: &Layout) -> Self {
        let Layout { fields, palette, .. } = layout;
        let form = match layout.format {
            Format::Text if !fields.is_empty() => Form::Fields(FieldsPrinter::new(fields).into()),
            Format::Text if layout.has_tree => Form::Tree(TreePrinter::new(*palette).into()),
            Format::Text => Form::Line(LinePrinter::new(*palette).into()),
            Format::Csv => Form::Csv(CsvPrinter::new(fields).into()),
            Format::Jsonl => Form::Jsonl(JsonlPrinter::new(fields).into()),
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
            Form::Jsonl(printer) => printer.print(analysis, frame, out),
        }
        if self.has_hex {
            hex::print(frame.data, out);
        }
    }
}
