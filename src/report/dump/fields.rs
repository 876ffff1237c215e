//! Chosen fields, as `tshark -T fields` prints them.

use crate::capture::Frame;
use crate::fields::{Extractor, Field};
use crate::lint::Analysis;

#[derive(Debug)]
pub(super) struct FieldsPrinter {
    fields: Vec<Field>,
    extractor: Extractor,
}

impl FieldsPrinter {
    pub fn new(fields: &[Field]) -> Self {
        Self { fields: fields.to_vec(), extractor: Extractor::new(fields.iter().copied()) }
    }

    pub fn print(&mut self, analysis: &Analysis, frame: &Frame<'_>, out: &mut String) {
        self.extractor.read(analysis, frame);
        for &field in &self.fields {
            self.extractor.write(field, out);
            out.push('\t');
        }
        out.pop();
        out.push('\n');
    }
}
