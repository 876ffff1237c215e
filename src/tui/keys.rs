//! What each key asks for. The help screen is drawn from the same table.

use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::app::View;
use super::work::Direction::{self, Backward, Forward};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Motion {
    Rows(isize),
    Pages(isize),
    Sideways(isize),
    First,
    Last,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Command {
    Move(Motion),
    Focus(isize),
    Zoom,
    Show(View),
    Open,
    Back,
    Hop(isize),
    Finding(Direction),
    GoTo,
    Search,
    SearchAgain(Direction),
    Filter,
    FilterBySelection,
    ExcludeSelection,
    ColumnOfSelection,
    ColumnByName,
    Copy,
    Save,
    Encoding,
    Follow,
    Stop,
    Interrupt,
    Cancel,
    Repaint,
    Help,
    Quit,
}

/// A key, and whether Ctrl is held.
type Key = (KeyCode, bool);

const fn key(code: KeyCode) -> Key {
    (code, false)
}

const fn letter(character: char) -> Key {
    (KeyCode::Char(character), false)
}

const fn ctrl(character: char) -> Key {
    (KeyCode::Char(character), true)
}

/// One line of the help.
pub(super) struct Binding {
    pub label: &'static str,
    pub meaning: &'static str,
    keys: &'static [(Key, Command)],
}

const fn bind(
    label: &'static str,
    meaning: &'static str,
    keys: &'static [(Key, Command)],
) -> Binding {
    Binding { label, meaning, keys }
}

#[rustfmt::skip]
pub(super) const SECTIONS: [(&str, &[Binding]); 4] = {
    use Command::*;
    use KeyCode::{BackTab, Backspace, Down, End, Enter, Esc, F, Home, Left, PageDown, PageUp, Right, Tab, Up};
    use Motion::*;
    [
        ("Find the fault", &[
            bind("n N", "next, previous finding", &[(letter('n'), Finding(Forward)), (letter('N'), Finding(Backward))]),
            bind("Enter", "open: hops, field or frame", &[(key(Enter), Open)]),
            bind("] [", "next, previous hop", &[(letter(']'), Hop(1)), (letter('['), Hop(-1))]),
            bind("1 2 3 4", "switch the view", &[
                (letter('1'), Show(View::Packets)), (letter('2'), Show(View::Hops)),
                (letter('3'), Show(View::Findings)), (letter('4'), Show(View::Capabilities)),
            ]),
            bind("Backspace", "back from a jump", &[(key(Backspace), Back), (ctrl('h'), Back), (ctrl('o'), Back)]),
        ]),
        ("Move", &[
            bind("↓ ↑  j k", "down, up", &[
                (key(Down), Move(Rows(1))), (letter('j'), Move(Rows(1))),
                (key(Up), Move(Rows(-1))), (letter('k'), Move(Rows(-1))),
            ]),
            bind("→ ←  l h", "unfold, fold; or sideways", &[
                (key(Right), Move(Sideways(1))), (letter('l'), Move(Sideways(1))),
                (key(Left), Move(Sideways(-1))), (letter('h'), Move(Sideways(-1))),
            ]),
            bind("PgDn PgUp", "by a page; also ^F ^B", &[
                (key(PageDown), Move(Pages(1))), (ctrl('f'), Move(Pages(1))), (ctrl('d'), Move(Pages(1))),
                (key(PageUp), Move(Pages(-1))), (ctrl('b'), Move(Pages(-1))), (ctrl('u'), Move(Pages(-1))),
            ]),
            bind("g G", "first, last; also Home End", &[
                (key(Home), Move(First)), (letter('g'), Move(First)),
                (key(End), Move(Last)), (letter('G'), Move(Last)),
            ]),
            bind(":", "go to a frame", &[(letter(':'), GoTo)]),
            bind("Tab", "next pane", &[(key(Tab), Focus(1)), (key(BackTab), Focus(-1))]),
            bind("z", "zoom the pane", &[(letter('z'), Zoom)]),
            bind("mouse", "click, scroll; Shift selects", &[]),
        ]),
        ("Narrow down", &[
            bind("f", "display filter", &[(letter('f'), Filter)]),
            bind("= !", "only, or not, the selection", &[(letter('='), FilterBySelection), (letter('!'), ExcludeSelection)]),
            bind("/", "search for text or 0a:1b", &[(letter('/'), Search)]),
            bind(". ,", "next, previous match", &[(letter('.'), SearchAgain(Forward)), (letter(','), SearchAgain(Backward))]),
            bind("c C", "column: this field, any field", &[(letter('c'), ColumnOfSelection), (letter('C'), ColumnByName)]),
        ]),
        ("The capture", &[
            bind("y", "copy the selection", &[(letter('y'), Copy)]),
            bind("w", "save the filtered packets", &[(letter('w'), Save)]),
            bind("e", "switch the encoding", &[(letter('e'), Encoding)]),
            bind("Space", "follow new packets, or pause", &[(letter(' '), Follow)]),
            bind("s", "stop loading or capturing", &[(letter('s'), Stop)]),
            bind("Esc", "cancel, leave, drop the filter", &[(key(Esc), Cancel)]),
            bind("? ^L", "this help; repaint", &[(letter('?'), Help), (key(F(1)), Help), (ctrl('l'), Repaint)]),
            bind("q ^C", "quit; ^C first stops loading", &[(letter('q'), Quit), (ctrl('c'), Interrupt)]),
        ]),
    ]
};

fn bindings() -> impl Iterator<Item = &'static (Key, Command)> {
    SECTIONS.iter().flat_map(|(_, section)| *section).flat_map(|binding| binding.keys)
}

pub(super) fn command(event: KeyEvent) -> Option<Command> {
    let pressed = (event.code, event.modifiers.contains(KeyModifiers::CONTROL));
    bindings().find(|(key, _)| *key == pressed).map(|&(_, command)| command)
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_key_has_two_meanings() {
        let mut seen = std::collections::HashSet::new();
        super::bindings().for_each(|(key, _)| assert!(seen.insert(key), "{key:?}"));
    }
}
