//! The state of the browser, and what each command does to it.

mod commands;
mod list;
mod mouse;
mod navigation;
mod panes;
mod prompt;
mod selection;
mod tasks;
mod tree;

use std::sync::Arc;

pub(super) use list::{ListRow, PacketList};
pub(super) use panes::{Pane, Panes, Scroll, View};
pub(super) use prompt::{Prompt, Question};
use ratatui::crossterm::event::{Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};
use ratatui::layout::Rect;
pub(super) use selection::NodeRow;
pub(super) use tasks::ActiveFilter;
pub(super) use tree::TreeState;

use super::keys::{self, Command};
use super::packet::Packet;
use super::theme::Theme;
use super::work::{
    Feed, Knowledge, Learner, Loaded, Needle, Reporter, Rows, Saving, Search, Verdict,
};
use crate::capture::store::Cursor;
use crate::fields::Field;
use crate::filter::Filter;
use crate::lint::{Judge, Settings, Severity};

/// What the command line decides.
pub(crate) struct Options {
    pub settings: Settings,
    /// The first display filter, and its text.
    pub filter: Option<(String, Filter)>,
    pub columns: Vec<Field>,
    pub threads: usize,
    pub has_colour: bool,
}

/// The anchor that keeps the newest packet selected.
const NEWEST: u64 = u64::MAX;

pub(super) struct App {
    pub theme: Theme,
    pub settings: Settings,
    threads: usize,

    pub feed: Feed,
    pub learner: Learner,
    reporter: Reporter,
    pub filter: Option<ActiveFilter>,
    pub search: Option<Search>,
    pub saving: Option<(String, Saving)>,
    /// What the tasks had come to at the last refresh.
    pub loaded: Loaded,
    pub knowledge: Arc<Knowledge>,
    pub verdict: Verdict,

    cursor: Cursor,
    judge: Judge,
    /// The frame that the user last chose. The row nearest to it is selected.
    anchor: u64,
    pub selected: Option<u64>,
    /// The selected frame, or why it cannot be read.
    pub packet: Option<Result<Packet, String>>,
    pub list: PacketList,
    pub tree: TreeState,
    /// The offset of the cursor among the bytes.
    pub byte: usize,
    /// The place of the hop stepper, in [`Packet::stops`].
    pub stop: usize,
    /// Which of the selected finding's frames a jump goes to.
    pub example: usize,
    pub node_rows: Vec<NodeRow>,

    pub view: View,
    pub panes: Panes,
    pub mode: Mode,
    /// The answer to the last command.
    pub message: Option<(Severity, String)>,
    /// The places on the last screen where a click is a command.
    pub buttons: Vec<(Rect, Command)>,
    /// Where jumps came from, the newest last.
    trail: Vec<(View, u64, usize)>,
    needle: Option<Needle>,
    filter_history: Vec<String>,

    /// Requests to the terminal.
    pub clipboard: Option<String>,
    pub wants_repaint: bool,
    pub wants_to_quit: bool,
}

/// What takes the keys.
pub(super) enum Mode {
    Browsing,
    Help,
    Asking(Prompt),
}

impl App {
    pub fn new(feed: Feed, options: Options) -> Self {
        let Options { settings, filter, columns, threads, has_colour } = options;
        let learner = Learner::start(&feed, &settings);
        let knowledge = learner.latest();
        let mut app = Self {
            theme: Theme { has_colour },
            threads,
            reporter: Reporter::start(&feed, &settings, threads),
            filter: None,
            search: None,
            saving: None,
            loaded: Loaded::default(),
            verdict: Verdict::default(),
            cursor: feed.store.cursor(),
            judge: Judge::default(),
            anchor: if feed.is_live() { NEWEST } else { 1 },
            selected: None,
            packet: None,
            list: PacketList::new(columns),
            tree: TreeState::default(),
            byte: 0,
            stop: 0,
            example: 0,
            node_rows: NodeRow::all(&knowledge.survey),
            view: View::Packets,
            panes: Panes::default(),
            mode: Mode::Browsing,
            message: None,
            buttons: Vec::new(),
            trail: Vec::new(),
            needle: None,
            filter_history: Vec::new(),
            clipboard: None,
            wants_repaint: false,
            wants_to_quit: false,
            settings,
            feed,
            learner,
            knowledge,
        };
        app.set_filter(filter);
        app
    }

    pub fn handle(&mut self, event: Event) {
        match (event, &mut self.mode) {
            (Event::Key(key), _) if key.kind != KeyEventKind::Release => self.press(key),
            (Event::Mouse(mouse), Mode::Browsing | Mode::Help) => self.point(mouse),
            (Event::Paste(text), Mode::Asking(prompt)) => prompt.paste(&text),
            (Event::Resize(..), _) => self.wants_repaint = true,
            _ => {}
        }
    }

    fn press(&mut self, mut key: KeyEvent) {
        // Windows reports AltGr, which many keyboards need for `|` and `[`, as Ctrl and Alt.
        let alt_gr = KeyModifiers::CONTROL | KeyModifiers::ALT;
        if cfg!(windows) && key.modifiers.contains(alt_gr) {
            key.modifiers.remove(alt_gr);
        }
        // On a slow link, Esc and the key after it arrive together, and so read as Alt and that key.
        if key.modifiers.contains(KeyModifiers::ALT)
            && matches!(key.code, KeyCode::Char(_) | KeyCode::Enter)
        {
            key.modifiers.remove(KeyModifiers::ALT);
            self.press(KeyCode::Esc.into());
        }
        self.message = None;
        match std::mem::replace(&mut self.mode, Mode::Browsing) {
            Mode::Asking(prompt) => self.press_in_prompt(prompt, key),
            mode => {
                self.mode = mode;
                keys::command(key).into_iter().for_each(|command| self.run(command));
            }
        }
    }

    /// Ends the tasks that write files.
    pub fn close(mut self) -> Loaded {
        self.saving.iter_mut().for_each(|(_, task)| task.join());
        self.feed.close()
    }

    pub fn packet(&self) -> Option<&Packet> {
        self.packet.as_ref()?.as_ref().ok()
    }

    pub fn focus(&self) -> Pane {
        if matches!(self.mode, Mode::Help) { Pane::Help } else { self.panes.focus(self.view) }
    }

    pub fn is_following(&self) -> bool {
        self.anchor == NEWEST
    }

    /// Lends the rows of the packet list. A filter waits meanwhile.
    pub fn with_rows<T>(&self, look: impl FnOnce(&Rows<'_>) -> T) -> T {
        let frames = self.feed.store.frames().start..self.knowledge.frames + 1;
        let selection = self.filter.as_ref().map(|filter| filter.task.state());
        look(&Rows { frames, selection: selection.as_ref().map(|selection| &selection.frames) })
    }

    /// Selects the row nearest to the anchor, and decodes it unless that has been done.
    fn settle(&mut self) {
        let selected = self.with_rows(|rows| rows.nearest(self.anchor));
        if selected != self.selected {
            (self.selected, self.packet, self.stop) = (selected, None, 0);
            self.panes[Pane::Stack] = Scroll::default();
            self.panes[Pane::Hop] = Scroll::default();
        }
        let Some(number) = selected.filter(|_| self.packet.is_none()) else { return };
        let frame = self.cursor.frame(number).map_err(|error| error.to_string()).transpose();
        let decode = |frame| Packet::new(&self.knowledge.analysis, &mut self.judge, &frame);
        self.packet = frame.map(|frame| frame.map(decode));
        if let Some(Ok(packet)) = &self.packet {
            self.tree.lay_out(packet);
            self.stop = self.stop.min(packet.stops().len().saturating_sub(1));
            self.byte = self.byte.min(packet.data.len().saturating_sub(1));
        }
    }

    fn tell(&mut self, text: impl Into<String>) {
        self.message = Some((Severity::Note, text.into()));
    }

    fn complain(&mut self, text: impl Into<String>) {
        self.message = Some((Severity::Error, text.into()));
    }
}
