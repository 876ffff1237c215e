//! Where an extractor's values lie: in which layer of their protocol, and in which bytes.

use std::ops::Range;

use super::Field;

/// What is known of one field in the current frame.
#[derive(Debug)]
pub(super) struct Places {
    /// Each occurrence of this field starts a layer.
    pub layer_field: Option<Field>,
    /// For each layer, how many values came before it.
    pub layer_starts: Vec<usize>,
    /// The bytes of each occurrence, if the field is a protocol or a group.
    pub ranges: Vec<Range<usize>>,
}

impl Places {
    pub fn new(field: Field) -> Self {
        Self { layer_field: field.layer_field(), layer_starts: Vec::new(), ranges: Vec::new() }
    }

    pub fn clear(&mut self) {
        self.layer_starts.clear();
        self.ranges.clear();
    }

    /// The layer of the value with this index, from 0, and the number of layers that have a value.
    pub fn layer_of(&self, index: usize, values: usize) -> (usize, usize) {
        let layers_up_to =
            |index| self.layer_starts.partition_point(|&start| start <= index).max(1);
        (layers_up_to(index) - 1, layers_up_to(values.saturating_sub(1)))
    }
}
