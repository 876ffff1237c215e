//! The browser's styles. It never sets the background, and no meaning rests on colour alone.

use ratatui::style::{Color, Style};

use crate::lint::Severity;
use crate::wire::mpls::Scope;

// Mid-tones of the 256-colour palette, each with a contrast above 3:1 on both white and black.
// The terminal's own yellow and cyan often vanish on white.
const RED: u8 = 196;
const AMBER: u8 = 136;
const GREEN: u8 = 28;
const TEAL: u8 = 30;
const BLUE: u8 = 32;
const PURPLE: u8 = 134;
const OLIVE: u8 = 64;
const GREY: u8 = 244;

pub(super) const PLAIN: Style = Style::new();
pub(super) const STRONG: Style = Style::new().bold();

#[derive(Clone, Copy, Debug)]
pub(super) struct Theme {
    pub has_colour: bool,
}

impl Theme {
    fn tint(self, colour: u8) -> Style {
        if self.has_colour { PLAIN.fg(Color::Indexed(colour)) } else { PLAIN }
    }

    pub fn faint(self) -> Style {
        self.tint(GREY)
    }

    pub fn accent(self) -> Style {
        self.tint(BLUE).bold()
    }

    pub fn good(self) -> Style {
        self.tint(GREEN)
    }

    pub fn severity(self, severity: Severity) -> Style {
        self.tint([RED, AMBER, BLUE][severity as usize])
    }

    pub fn scope(self, scope: Option<Scope>) -> Style {
        scope.map_or(PLAIN, |scope| self.tint([OLIVE, TEAL, PURPLE, RED][scope as usize]))
    }

    /// The selected row, tab or bytes.
    pub fn selection(self, has_focus: bool) -> Style {
        match (has_focus, self.has_colour) {
            (true, _) => self.tint(BLUE).reversed(),
            (false, true) => self.tint(GREY).reversed(),
            (false, false) => STRONG.underlined(),
        }
    }
}

pub(super) fn symbol(severity: Severity) -> &'static str {
    ["✗", "!", "i"][severity as usize]
}
