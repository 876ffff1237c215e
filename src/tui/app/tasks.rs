//! Starts the background tasks, and takes in their results.

use std::sync::Arc;

use super::{App, NodeRow, View};
use crate::filter::Filter;
use crate::lint::Judge;
use crate::text::counted;
use crate::tui::work::{Direction, Filtering, Learner, Reporter, Search, Target, Verdict};
use crate::wire::mpls::Encoding;

pub(in crate::tui) struct ActiveFilter {
    pub text: String,
    pub filter: Filter,
    pub task: Filtering,
    /// How many frames the task had selected at the last refresh, and whether it had ended.
    pub count: u64,
    pub is_final: bool,
}

impl ActiveFilter {
    pub fn is_catching_up(&self) -> bool {
        !self.task.state().has_caught_up
    }
}

impl App {
    /// Whether the screen may change without a key.
    pub fn is_busy(&self) -> bool {
        !(self.loaded.is_over && self.knowledge.is_final && self.verdict.is_final)
            || self.filter.as_ref().is_some_and(|filter| !filter.is_final)
            || self.search.is_some()
            || self.saving.is_some()
    }

    /// Whether a search or a new filter has yet to give its answer.
    pub fn is_answering(&self) -> bool {
        self.search.is_some() || self.filter.as_ref().is_some_and(ActiveFilter::is_catching_up)
    }

    /// Catches up with the tasks.
    pub fn refresh(&mut self) {
        self.take_knowledge();
        self.loaded = self.feed.loaded();
        self.verdict = self.reporter.state().clone();
        if let Some(filter) = &mut self.filter {
            let selection = filter.task.state();
            (filter.count, filter.is_final) = (selection.frames.len(), selection.is_final);
        }
        self.finish_search();
        self.finish_saving();
        self.settle();
    }

    fn take_knowledge(&mut self) {
        let latest = self.learner.latest();
        // While frames are learned anew in another encoding, the selection must stay where it is.
        let is_behind = latest.frames < self.selected.unwrap_or(0) && !latest.is_final;
        if Arc::ptr_eq(&latest, &self.knowledge) || is_behind {
            return;
        }
        if !Arc::ptr_eq(&latest.survey, &self.knowledge.survey) {
            self.node_rows = NodeRow::all(&latest.survey);
            self.list.invalidate();
            (self.judge, self.packet) = (Judge::default(), None);
        }
        self.knowledge = latest;
    }

    pub(super) fn set_filter(&mut self, filter: Option<(String, Filter)>) {
        if !self.is_following() {
            self.anchor = self.selected.unwrap_or(self.anchor);
        }
        self.search = None;
        self.filter = filter.filter(|(text, _)| !text.trim().is_empty()).map(|(text, filter)| {
            self.filter_history.retain(|earlier| *earlier != text);
            self.filter_history.push(text.clone());
            let task =
                Filtering::start(filter.clone(), &self.feed.store, &self.learner, self.threads);
            ActiveFilter { text, filter, task, count: 0, is_final: false }
        });
    }

    pub(super) fn switch_encoding(&mut self) {
        if self.saving.is_some() {
            return self.complain("Still saving; Esc cancels that");
        }
        self.settings.encoding = match self.settings.encoding {
            None => Some(Encoding::Rfc9994),
            Some(Encoding::Rfc9994) => Some(Encoding::Draft07),
            Some(Encoding::Draft07) => Some(Encoding::Draft01),
            Some(_) => None,
        };
        self.learner = Learner::start(&self.feed, &self.settings);
        self.reporter = Reporter::start(&self.feed, &self.settings, self.threads);
        self.verdict = Verdict::default();
        // What was known stays on the screen until the new learner has come as far.
        Arc::make_mut(&mut self.knowledge).is_final = false;
        let filter = self.filter.take().map(|active| (active.text, active.filter));
        self.set_filter(filter);
        self.tell(format!("Encoding: {}", self.settings.encoding.map_or("auto", Encoding::name)));
    }

    pub(super) fn start_search(&mut self, target: Target, direction: Direction) {
        self.pause();
        let filter = self.filter.as_ref().map(|active| &active.filter);
        let from = (self.selected.unwrap_or(0), direction);
        self.search = Some(Search::start(target, from, filter, &self.feed, &self.learner));
    }

    fn finish_search(&mut self) {
        let Some(outcome) = self.search.as_ref().and_then(|it| it.task.state().take()) else {
            return;
        };
        let Some(search) = self.search.take() else { return };
        // The search may have known more frames than the screen.
        self.take_knowledge();
        match outcome {
            Ok(Some(number)) => self.show_match(&search, number),
            Ok(None) => {
                let what = match &search.target {
                    Target::Finding => "has an error or a warning".to_owned(),
                    Target::Text(needle) => format!("holds `{}`", needle.text),
                };
                let which = if self.filter.is_some() { "filtered packet" } else { "packet" };
                let when = if self.knowledge.is_final { "" } else { " so far" };
                let has_errors = self
                    .verdict
                    .report
                    .as_ref()
                    .is_some_and(|it| it.summary.errors + it.summary.warnings > 0);
                let hint = if has_errors && matches!(search.target, Target::Finding) {
                    "; 3 lists the capture's findings"
                } else {
                    ""
                };
                self.tell(format!("No {which}{when} {what}{hint}"));
            }
            Err(error) => self.complain(error.to_string()),
        }
    }

    fn show_match(&mut self, search: &Search, number: u64) {
        self.go_to(number);
        if !matches!((self.view, &search.target), (View::Hops, Target::Finding)) {
            self.view = View::Packets;
        }
        match search.direction {
            _ if number == search.origin => self.tell("This is the only one"),
            Direction::Forward if number < search.origin => self.tell("Went on from the start"),
            Direction::Backward if number > search.origin => self.tell("Went on from the end"),
            _ => {}
        }
        let Some(Ok(packet)) = &self.packet else { return };
        let Target::Text(needle) = &search.target else {
            self.stop = packet.stop_at_fault(None);
            return;
        };
        let item = packet.items().iter().position(|item| needle.is_in_field(item));
        if let Some(item) = item.or_else(|| packet.item_at(needle.offset_in(&packet.data)?)) {
            self.tree.reveal(packet, item);
        }
    }

    fn finish_saving(&mut self) {
        let Some(outcome) = self.saving.as_ref().and_then(|(_, task)| task.state().take()) else {
            return;
        };
        let name = self.saving.take().map(|(name, _)| name).unwrap_or_default();
        match outcome {
            Ok(count) => {
                self.tell(format!("Saved {} to {name}", counted(count, "packet", "packets")))
            }
            Err(error) => self.complain(error.to_string()),
        }
    }
}
