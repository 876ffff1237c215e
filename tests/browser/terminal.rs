//! Colours, sizes, and the state in which the terminal is left.

use std::os::unix::process::ExitStatusExt;

use vt100::Color;

use crate::FAULTS;
use crate::session::*;
use crate::tools::BINARY;

/// The colours of text and background, and whether anything is reversed, over all views.
fn colours(session: &Session) -> Vec<(Color, Color, bool)> {
    let mut found = Vec::new();
    for (keys, sign) in
        [(":16\r", "Frame 16: "), ("\r", "━ Hop 1"), ("3", "where: "), ("4", "3 nodes")]
    {
        session.press(keys).expect(sign);
        let screen = session.wait("the screen", |seen| Some(seen.screen.clone()));
        let cells = (0..LARGE.1).flat_map(|row| (0..LARGE.0).map(move |column| (row, column)));
        let cells = cells.filter_map(|(row, column)| screen.cell(row, column));
        found.extend(cells.map(|cell| (cell.fgcolor(), cell.bgcolor(), cell.inverse())));
    }
    found
}

/// The relative luminance, as WCAG defines it, of a colour of xterm's fixed palette.
fn luminance(index: u8) -> f64 {
    let level = |step: u8| if step == 0 { 0 } else { 55 + 40 * step };
    let channels = match index {
        0..16 => panic!("colour {index} depends on the terminal's theme"),
        16..232 => [(index - 16) / 36, (index - 16) / 6 % 6, (index - 16) % 6].map(level),
        _ => [8 + 10 * (index - 232); 3],
    };
    let linear = |channel: u8| {
        if channel == 0 { 0.0 } else { ((f64::from(channel) / 255.0 + 0.055) / 1.055).powf(2.4) }
    };
    channels
        .into_iter()
        .zip([0.2126, 0.7152, 0.0722])
        .map(|(channel, weight)| linear(channel) * weight)
        .sum()
}

#[test]
fn every_colour_reads_on_white_and_on_black() {
    let mut used = std::collections::BTreeSet::new();
    for (text, background, _) in colours(&Session::open(&[FAULTS], LARGE)) {
        assert_eq!(background, Color::Default);
        used.extend(if let Color::Idx(index) = text { Some(index) } else { None });
    }
    assert!(used.len() >= 6, "{used:?}");
    for index in used {
        let shade = luminance(index) + 0.05;
        assert!(1.05 / shade >= 3.0 && shade / 0.05 >= 3.0, "colour {index}");
    }
}

#[test]
fn no_color_leaves_the_selection_visible() {
    let session = Session::start(mnascope(&[FAULTS]).env("NO_COLOR", "1"), LARGE);
    session.expect("? help");
    let found = colours(&session);
    assert!(
        found
            .iter()
            .all(|&(text, background, _)| text == Color::Default && background == Color::Default)
    );
    assert!(found.iter().any(|&(.., is_reversed)| is_reversed));
}

#[test]
fn resizing_gives_the_same_screen_as_starting_at_that_size() {
    let (session, wanted) =
        (Session::open(&[FAULTS], SMALL), Session::open(&[FAULTS], LARGE).expect("17 packets"));
    session.resize((30, 5));
    session.expect("The browser needs 40x10");
    session.resize(LARGE);
    session.wait("the large screen", |seen| (seen.text() == wanted).then_some(()));
}

#[test]
fn quitting_and_signals_restore_the_terminal() {
    for key in ["q", CTRL_C] {
        let mut session = Session::open(&[FAULTS], SMALL);
        session.press(key);
        let (status, text) = session.end();
        assert_eq!((status.code(), &*text), (Some(0), ""));
    }
    for signal in [libc::SIGTERM, libc::SIGINT, libc::SIGHUP] {
        let mut session = Session::open(&[FAULTS], SMALL);
        let kill = format!("kill -{signal} {}", session.child.id());
        assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        assert_eq!(session.end().0.signal(), Some(signal));
    }
}

#[test]
fn the_line_settings_are_put_back() {
    let script = r#"before=$(stty -g); "$0" "$1"; [ "$before" = "$(stty -g)" ] && echo same"#;
    let mut session = Session::start(on_terminal("sh").args(["-c", script, BINARY, FAULTS]), SMALL);
    session.expect("? help");
    session.press("q");
    assert_eq!(session.end().1, "same");
}
