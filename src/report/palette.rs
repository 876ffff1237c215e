//! The colours of terminal output. They are the terminal's own, so they suit light and dark themes.

use anstyle::{AnsiColor, Style};

use crate::lint::Severity;
use crate::text::printable;
use crate::wire::mpls::Scope;

/// Styles, which are all plain when colour is off.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Palette {
    pub has_colour: bool,
}

impl Palette {
    fn pick(self, style: Style) -> Style {
        if self.has_colour { style } else { Style::new() }
    }

    pub fn strong(self) -> Style {
        self.pick(Style::new().bold())
    }

    pub fn faint(self) -> Style {
        self.pick(Style::new().dimmed())
    }

    pub fn good(self) -> Style {
        self.pick(AnsiColor::Green.on_default())
    }

    pub fn severity(self, severity: Severity) -> Style {
        self.pick(
            [AnsiColor::Red, AnsiColor::Yellow, AnsiColor::Cyan][severity as usize]
                .on_default()
                .bold(),
        )
    }

    pub fn scope(self, scope: Option<Scope>) -> Style {
        let colour = |scope| {
            [AnsiColor::Green, AnsiColor::Cyan, AnsiColor::Magenta, AnsiColor::Red][scope as usize]
        };
        scope.map_or(Style::new(), |scope| self.pick(colour(scope).on_default()))
    }
}

/// `text` in `style`, made safe for a terminal.
pub(super) fn paint(style: Style, text: &str) -> String {
    if style.is_plain() {
        printable(text).into_owned()
    } else {
        format!("{style}{}{style:#}", printable(text))
    }
}
