//! Drives the browser on a pseudo-terminal, and prints its table for docs/performance.md.
//!
//! Each time runs from the start or the key until a terminal emulator holds the answer.

#[path = "../tests/browser/session.rs"]
mod session;
mod support;

use std::time::{Duration, Instant};

use session::{ENTER, ESC, LARGE, Session, mnascope};
use support::synth::traffic::Traffic;
use support::{bare_read, capture, time};

const PACKETS: u64 = 10_000_000;
const ROUNDS: usize = 5;
const FILTERS: [&str; 3] =
    ["mpls.label == 16008", "mna.opcode == 120 && udp.dstport == 50001", "mna.finding"];

/// The figures of one visit.
struct Round {
    bare_read: Duration,
    first_screen: Duration,
    loading: Duration,
    keys: Vec<Duration>,
    filters: [Duration; FILTERS.len()],
    peak_bytes: u64,
}

fn main() {
    for format in ["pcap", "pcapng"] {
        let file = capture(Traffic::typical(PACKETS), format);
        // This also brings the file into the page cache.
        time(&mut bare_read(&file));
        let visit =
            |_| visit(file.to_str().expect("the path is not UTF-8"), time(&mut bare_read(&file)));
        print_table(format, &(0..ROUNDS).map(visit).collect::<Vec<_>>());
    }
}

fn visit(file: &str, bare_read: Duration) -> Round {
    let start = Instant::now();
    let session = Session::start(mnascope(&[file]), LARGE);
    let mut screen = session.glimpse("Frame 1: ");
    let (first_screen, mut keys) = (start.elapsed(), Vec::new());
    while screen.contains("loading") || screen.contains("checking…") {
        let pressed = Instant::now();
        screen = session.press("j").glimpse(&format!("Frame {}: ", keys.len() + 2));
        keys.push(pressed.elapsed());
        // About as fast as a held key repeats.
        std::thread::sleep(Duration::from_millis(20));
    }
    let loading = start.elapsed();
    let filters = FILTERS.map(|filter| time_filter(&session, filter));
    Round {
        bare_read,
        first_screen,
        loading,
        keys,
        filters,
        peak_bytes: peak_bytes(session.child.id()),
    }
}

fn time_filter(session: &Session, filter: &str) -> Duration {
    session.press(&format!("f{filter}")).expect(&format!(" Filter: {filter}\n"));
    let start = Instant::now();
    let screen = session.press(ENTER).expect(&format!("━ Filter: {filter} "));
    let elapsed = start.elapsed();
    assert!(screen.contains(" of 10,000,") && !screen.contains("No packet"), "{screen}");
    session.press(ESC).expect("━ Packets");
    elapsed
}

fn peak_bytes(process: u32) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).expect("needs Linux");
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).expect("no VmHWM");
    line.trim_end_matches("kB").trim().parse::<u64>().expect("VmHWM is no number") * 1024
}

fn median(times: impl Iterator<Item = Duration>) -> Duration {
    let mut times: Vec<_> = times.collect();
    times.sort();
    times[times.len() / 2]
}

fn print_table(format: &str, rounds: &[Round]) {
    let bare = median(rounds.iter().map(|round| round.bare_read));
    let row = |what: &str, time: Duration, target: &str| {
        let (millis, ratio) = (time.as_secs_f64() * 1000.0, time.div_duration_f64(bare));
        println!("| {what} | {millis:.1} ms | {ratio:.2} | {target} |");
    };
    let keys = || rounds.iter().flat_map(|round| round.keys.iter().copied());
    println!(
        "\n| The browser, 10,000,000 packets, {format} | Measured | x bare read | Target |\n|---|---|---|---|"
    );
    row("tcpdump's bare read", bare, "");
    row("First screen", median(rounds.iter().map(|round| round.first_screen)), "100 ms");
    row("A key during loading, median", median(keys()), "50 ms");
    row(
        &format!("A key during loading, slowest of {}", keys().count()),
        keys().max().unwrap_or_default(),
        "50 ms",
    );
    row("Loaded and checked", median(rounds.iter().map(|round| round.loading)), "");
    for (at, filter) in FILTERS.iter().enumerate() {
        row(
            &format!("Filter `{filter}`"),
            median(rounds.iter().map(|round| round.filters[at])),
            "4 x",
        );
    }
    let peak = rounds.iter().map(|round| round.peak_bytes).max().unwrap_or_default() as f64;
    println!(
        "| Peak memory | {:.1} MB, {:.1} bytes a packet | | 24 bytes a packet |",
        peak / 1e6,
        peak / PACKETS as f64
    );
}
