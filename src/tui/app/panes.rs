//! The views, their panes, and how far each is scrolled.

use std::ops::{Index, IndexMut};

use ratatui::layout::{Position, Rect};

use crate::tui::keys::Motion;

/// How many columns one step sideways is.
const SIDESTEP: isize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::tui) enum View {
    Packets,
    Hops,
    Findings,
    Capabilities,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::tui) enum Pane {
    List,
    Fields,
    Stack,
    Bytes,
    Hop,
    Findings,
    Finding,
    Nodes,
    Paths,
    Limits,
    Help,
}

impl View {
    pub const ALL: [Self; 4] = [Self::Packets, Self::Hops, Self::Findings, Self::Capabilities];

    pub fn name(self) -> &'static str {
        ["Packets", "Hops", "Findings", "Capabilities"][self as usize]
    }

    /// In the order of the Tab key.
    fn panes(self) -> &'static [Pane] {
        match self {
            Self::Packets => &[Pane::List, Pane::Fields, Pane::Stack, Pane::Bytes],
            Self::Hops => &[Pane::Hop],
            Self::Findings => &[Pane::Findings, Pane::Finding],
            Self::Capabilities => &[Pane::Nodes, Pane::Paths, Pane::Limits],
        }
    }
}

impl Pane {
    /// Whether one of its rows is selected. The others only scroll.
    pub fn has_cursor(self) -> bool {
        matches!(self, Self::Fields | Self::Findings | Self::Nodes | Self::Paths | Self::Limits)
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(in crate::tui) struct Scroll {
    /// The selected row, or the first that shows in a pane without a cursor.
    pub row: usize,
    pub top: usize,
    pub left: usize,
    /// The number of rows, and their place, on the last screen.
    pub len: usize,
    pub area: Rect,
}

impl Scroll {
    /// How many rows a motion goes down.
    pub fn distance(&self, motion: Motion) -> isize {
        match motion {
            Motion::Rows(rows) => rows,
            Motion::Pages(pages) => pages * self.area.height.max(1) as isize,
            Motion::Sideways(_) => 0,
            Motion::First => isize::MIN,
            Motion::Last => isize::MAX,
        }
    }

    pub fn apply(&mut self, motion: Motion) {
        if let Motion::Sideways(steps) = motion {
            self.left = self.left.saturating_add_signed(steps * SIDESTEP);
        }
        self.row =
            self.row.saturating_add_signed(self.distance(motion)).min(self.len.saturating_sub(1));
    }

    /// Takes a new size, and scrolls as little as it must.
    pub fn fit(&mut self, area: Rect, len: usize, has_cursor: bool) {
        let height = usize::from(area.height).max(1);
        let last_top = len.saturating_sub(height);
        self.row = self.row.min(if has_cursor { len.saturating_sub(1) } else { last_top });
        let highest = if has_cursor { (self.row + 1).saturating_sub(height) } else { self.row };
        self.top = self.top.min(last_top).clamp(highest, self.row);
        (self.area, self.len) = (area, len);
    }
}

#[derive(Debug, Default)]
pub(in crate::tui) struct Panes {
    scrolls: [Scroll; Pane::Help as usize + 1],
    /// For each view, an index into its panes.
    focus: [usize; View::ALL.len()],
    /// Whether the pane with the focus fills the view.
    pub is_zoomed: bool,
}

impl Panes {
    pub fn focus(&self, view: View) -> Pane {
        view.panes()[self.focus[view as usize]]
    }

    pub fn set_focus(&mut self, view: View, pane: Pane) {
        self.focus[view as usize] = view.panes().iter().position(|&it| it == pane).unwrap_or(0);
    }

    pub fn cycle_focus(&mut self, view: View, by: isize) {
        let focus = &mut self.focus[view as usize];
        *focus = (*focus as isize + by).rem_euclid(view.panes().len() as isize) as usize;
    }

    pub fn at(&self, view: View, position: Position) -> Option<Pane> {
        view.panes().iter().copied().find(|&pane| self[pane].area.contains(position))
    }

    /// Starts a new screen, on which no pane has a place yet.
    pub fn unplace(&mut self) {
        self.scrolls.iter_mut().for_each(|scroll| scroll.area = Rect::ZERO);
    }
}

impl Index<Pane> for Panes {
    type Output = Scroll;

    fn index(&self, pane: Pane) -> &Scroll {
        &self.scrolls[pane as usize]
    }
}

impl IndexMut<Pane> for Panes {
    fn index_mut(&mut self, pane: Pane) -> &mut Scroll {
        &mut self.scrolls[pane as usize]
    }
}
