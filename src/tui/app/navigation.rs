//! Moves within panes, and jumps between views.

use super::{App, NEWEST, Pane, Scroll, View};
use crate::lint::Finding;
use crate::text::thousands;
use crate::tui::draw::bytes_per_row;
use crate::tui::keys::Motion;

impl App {
    pub(super) fn move_in(&mut self, pane: Pane, motion: Motion) {
        let distance = self.panes[pane].distance(motion);
        match (pane, motion) {
            (Pane::List, Motion::First) => self.anchor = 1,
            (Pane::List, Motion::Last) => self.anchor = NEWEST,
            (Pane::List, Motion::Rows(_) | Motion::Pages(_)) => {
                let moved =
                    self.selected.map(|row| self.with_rows(|rows| rows.step(row, distance)));
                self.anchor = moved.unwrap_or(self.anchor);
                self.search = None;
            }
            (Pane::Fields, _) => self.move_in_tree(motion, distance),
            (Pane::Bytes, Motion::Sideways(by)) => {
                self.select_byte(self.byte.saturating_add_signed(by))
            }
            (Pane::Bytes, _) => {
                let row = bytes_per_row(self.panes[pane].area.width) as isize;
                self.select_byte(self.byte.saturating_add_signed(distance.saturating_mul(row)));
            }
            (Pane::Hop | Pane::Stack, Motion::Sideways(by)) => self.step_hop(by),
            (Pane::Findings | Pane::Finding, Motion::Sideways(by)) => {
                let last =
                    self.selected_group().map_or(0, |group| group.frames.len().saturating_sub(1));
                self.example = self.example.saturating_add_signed(by).min(last);
            }
            (Pane::Findings, _) => {
                self.panes[pane].apply(motion);
                (self.example, self.panes[Pane::Finding]) = (0, Scroll::default());
            }
            _ => self.panes[pane].apply(motion),
        }
    }

    fn move_in_tree(&mut self, motion: Motion, distance: isize) {
        let Some(Ok(packet)) = &self.packet else { return };
        match motion {
            Motion::Sideways(by) => self.tree.set_unfolded(packet, Some(by > 0)),
            _ => self.tree.select_row(packet, self.tree.row.saturating_add_signed(distance)),
        }
    }

    /// Moves the cursor among the bytes, and selects the field there.
    pub(super) fn select_byte(&mut self, offset: usize) {
        let Some(Ok(packet)) = &self.packet else { return };
        self.byte = offset.min(packet.data.len().saturating_sub(1));
        if let Some(item) = packet.item_at(self.byte) {
            self.tree.reveal(packet, item);
        }
    }

    pub(super) fn change_focus(&mut self, by: isize) {
        if self.view == View::Packets {
            self.pause();
            self.byte = self.selected_item().map_or(0, |item| item.range.start);
        }
        self.panes.cycle_focus(self.view, by);
    }

    /// Stays on the selected packet while more arrive.
    pub(super) fn pause(&mut self) {
        self.anchor = self.selected.unwrap_or(self.anchor);
    }

    pub(super) fn show(&mut self, view: View) {
        if view == View::Hops && self.view != view {
            self.pause();
            if self.stop == 0 {
                self.stop = self.packet().map_or(0, |packet| packet.stop_at_fault(None));
            }
        }
        (self.view, self.panes.is_zoomed) = (view, false);
    }

    pub(super) fn step_hop(&mut self, by: isize) {
        let last = self.packet().map_or(0, |packet| packet.stops().len().saturating_sub(1));
        self.pause();
        self.stop = self.stop.saturating_add_signed(by).min(last);
    }

    pub(super) fn open(&mut self) {
        match (self.focus(), &self.packet) {
            (Pane::List | Pane::Stack | Pane::Bytes, _) => {
                self.leave_trail();
                self.show(View::Hops);
            }
            (Pane::Fields, Some(Ok(packet))) => match self.linked_frame() {
                Some(number) => self.jump(number, None),
                None => self.tree.set_unfolded(packet, None),
            },
            (Pane::Findings | Pane::Finding, _) => {
                let Some(group) = self.selected_group().cloned() else { return };
                match group.frames.get(self.example).or(group.frames.first()) {
                    Some(&number) => self.jump(number, Some(&group.finding)),
                    None => self.tell("This finding is about the whole capture"),
                }
            }
            (Pane::Paths, _) => self.panes.set_focus(self.view, Pane::Limits),
            (Pane::Hop | Pane::Nodes | Pane::Limits, _) => match self.linked_frame() {
                Some(number) => self.jump(number, None),
                None => self.tell("No frame of this capture advertises that"),
            },
            (Pane::Fields | Pane::Help, _) => {}
        }
    }

    fn leave_trail(&mut self) {
        self.trail.push((self.view, self.selected.unwrap_or(self.anchor), self.stop));
    }

    /// Says why frame `number` cannot be shown, if it cannot.
    pub(super) fn check_frame(&self, number: u64) -> Result<(), String> {
        let (first, last) = (self.feed.store.frames().start, self.knowledge.frames);
        let when = if self.knowledge.is_final { "" } else { " so far" };
        match number {
            _ if (first..=last).contains(&number) => Ok(()),
            _ if last == 0 => Err(format!("There are no frames{when}")),
            _ => Err(format!(
                "There is no frame {number}; the frames{when} are {} to {}",
                thousands(first),
                thousands(last)
            )),
        }
    }

    /// Shows a frame in the packet list, at the hop that `finding` blames.
    pub(super) fn jump(&mut self, number: u64, finding: Option<&Finding>) {
        if let Err(reason) = self.check_frame(number) {
            return self.complain(reason);
        }
        self.leave_trail();
        if self.with_rows(|rows| rows.nearest(number)) != Some(number) {
            self.set_filter(None);
            self.tell(format!(
                "The filter hid frame {number}, so it is off; f and ↑ bring it back"
            ));
        }
        self.search = None;
        self.show(View::Packets);
        self.panes.set_focus(View::Packets, Pane::List);
        self.go_to(number);
        self.stop = self.packet().map_or(0, |packet| packet.stop_at_fault(finding));
    }

    pub(super) fn go_back(&mut self) {
        let Some((view, number, stop)) = self.trail.pop() else {
            return self.tell("There is no jump to go back from");
        };
        self.view = view;
        self.go_to(number);
        self.stop = 0;
        self.step_hop(stop as isize);
    }
}
