//! Which lines of the field tree are unfolded, and which is selected.

use std::collections::HashMap;

use crate::tui::packet::{ItemKey, Packet};

/// The groups that start unfolded, since they are what the tool is for.
const UNFOLDED: [&str; 4] = ["mpls", "mna.nas", "mna.psmh", "mpls_echo"];

/// It carries over from packet to packet.
#[derive(Debug, Default)]
pub(in crate::tui) struct TreeState {
    /// The indices of the items that show.
    pub visible: Vec<usize>,
    /// An index into `visible`.
    pub row: usize,
    chosen: Option<ItemKey>,
    folds: HashMap<ItemKey, bool>,
}

impl TreeState {
    pub fn is_unfolded(&self, key: ItemKey) -> bool {
        self.folds.get(&key).copied().unwrap_or_else(|| UNFOLDED.contains(&key.0.name()))
    }

    /// The index of the selected item.
    pub fn item(&self) -> Option<usize> {
        self.visible.get(self.row).copied()
    }

    pub fn lay_out(&mut self, packet: &Packet) {
        let mut deepest = usize::MAX;
        self.visible.clear();
        for (index, item) in packet.items().iter().enumerate() {
            if item.depth <= deepest {
                self.visible.push(index);
                deepest =
                    if self.is_unfolded(packet.keys[index]) { usize::MAX } else { item.depth };
            }
        }
        let is_wanted =
            |key: ItemKey| self.chosen.map_or(key.0.name() == "mpls", |chosen| chosen == key);
        self.row =
            self.visible.iter().position(|&index| is_wanted(packet.keys[index])).unwrap_or(0);
    }

    /// Selects an item, and unfolds the groups that it lies in.
    pub fn reveal(&mut self, packet: &Packet, index: usize) {
        let ancestors = std::iter::successors(packet.parent(index), |&at| packet.parent(at));
        self.folds.extend(ancestors.map(|at| (packet.keys[at], true)));
        self.chosen = Some(packet.keys[index]);
        self.lay_out(packet);
    }

    pub fn select_row(&mut self, packet: &Packet, row: usize) {
        self.row = row.min(self.visible.len().saturating_sub(1));
        self.chosen = self.item().map(|index| packet.keys[index]);
    }

    /// Folds or unfolds the selected group. `None` does whichever applies. Folding what is not
    /// unfolded goes to its parent.
    pub fn set_unfolded(&mut self, packet: &Packet, wanted: Option<bool>) {
        let Some(mut index) = self.item() else { return };
        let is_unfolded = packet.has_children(index) && self.is_unfolded(packet.keys[index]);
        if wanted == Some(false) && !is_unfolded {
            index = packet.parent(index).unwrap_or(index);
        } else {
            self.folds.insert(packet.keys[index], wanted.unwrap_or(!is_unfolded));
        }
        self.reveal(packet, index);
    }
}
