//! What to use in place of an option of tshark's that a command lacks.

use clap::error::{ContextKind, ContextValue, ErrorKind};

/// Spellings, and the advice for them.
const ADVICE: &[(&str, &str)] = &[
    ("-T", "`mnascope dump` takes it; other commands have --format"),
    ("-e -E -t -O -V -x -P --print --no-duplicate-keys", "`mnascope dump` takes it"),
    (
        "-Y --display-filter -c -a --autostop -w -i --interface -f -D --list-interfaces",
        "`mnascope dump`, `lint` and `view` take it",
    ),
    ("-n -N -H -W", "names are never resolved; leave it out"),
    ("-2 -M", "a file is read twice whenever that is needed; leave it out"),
    (
        "-l -q -Q --log-level --log-fatal --log-domains --log-debug --log-noisy --log-file",
        "leave it out; results go to standard output, and messages to standard error",
    ),
    (
        "-R --read-filter",
        "use -Y, or save the packets with `mnascope dump -Y FILTER -w FILE` first",
    ),
    ("-z", "use `mnascope stats` for statistics, and `mnascope lint` for expert information"),
    ("-o -C", "settings are in mnascope.toml, or in the file that --config names"),
    (
        "-G --elastic-mapping-filter",
        "`mnascope fields` lists the fields, and `mnascope rules` the rules",
    ),
    ("-v --version", "use `mnascope --version`"),
    ("-j -J", "choose fields with -e, or protocols of the tree with -O"),
    ("-u", "use -t u for hours, minutes and seconds"),
    ("-S", "an empty line parts the packets of -V; for programs, use -T ek or --format jsonl"),
    ("--hexdump", "use -x"),
    ("-F", "-w always writes pcapng; `editcap -F` converts it"),
    ("--capture-comment", "add the comment afterwards, with `editcap --capture-comment`"),
    ("-g", "set the umask instead"),
    ("--temp-dir", "set TMPDIR instead"),
    (
        "-s --snapshot-length -p --no-promiscuous-mode -I --monitor-mode -B --buffer-size -y --linktype -L --list-data-link-types --time-stamp-type --list-time-stamp-types -b --ring-buffer",
        "give it to dumpcap, and read its files, or its output as in `dumpcap -i eth0 -w - | mnascope dump -`",
    ),
    (
        "--enable-protocol --disable-protocol --enable-heuristic --disable-heuristic",
        "say what a port, an ethertype or a label carries with -d",
    ),
    (
        "-X -K -U --export-objects --export-tls-session-keys",
        "use tshark itself; with mnascope's plugin it decodes MNA too",
    ),
];

/// The error with advice for its tips, if it is about an option of tshark's.
pub(super) fn with_advice(mut error: clap::Error) -> clap::Error {
    if error.kind() == ErrorKind::UnknownArgument
        && let Some(ContextValue::String(option)) = error.get(ContextKind::InvalidArg)
        && let Some((_, advice)) =
            ADVICE.iter().find(|(spellings, _)| spellings.split(' ').any(|known| known == option))
    {
        let tip = format!("for tshark's {option}: {advice}");
        error.remove(ContextKind::SuggestedArg);
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
    let names = |start: &str| {
        let mut args = [ContextKind::InvalidArg, ContextKind::PriorArg].into_iter();
        args.any(|kind| error.get(kind).is_some_and(|arg| arg.to_string().starts_with(start)))
    };
    if error.kind() == ErrorKind::ArgumentConflict && names("[FILE]") && names("--read-file") {
        let tip = "tshark takes its last words for a filter; put that after -Y, in quotes";
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
    error
}
