//! The three routers of the signalling draft's Table 3, on addresses of a test's own.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::process;
use std::sync::atomic::{AtomicU8, Ordering};

use serde_json::{Value, json};

use crate::background::Background;
use crate::tools::{Ran, Scratch};

pub const LABELS: [u32; 3] = [16001, 16002, 16003];

/// The draft gives no opcodes, so those are made up.
const TABLE_3: [&str; 3] = [
    "rld = 20\nmld_nas = { select = 9, hbh = 9, i2e = 0 }\nopcodes = [1, 2, 115, 116]\n\
     mld_psmh = 16\nrld_psmh = 36\nps_opcodes = [115, 116]",
    "rld = 51\nmld_nas = { select = 9, hbh = 3, i2e = 0 }\nopcodes = [1, 2, 115]\n\
     mld_psmh = 8\nrld_psmh = 59\nps_opcodes = [115]",
    "rld = 35\nmld_nas = { select = 9, hbh = 9, i2e = 9 }\nopcodes = [1, 2, 115, 116]\n\
     mld_psmh = 16\nrld_psmh = 51\nps_opcodes = [115, 116]",
];

pub struct Site {
    /// The first three octets of every address.
    network: String,
    pub scratch: Scratch,
    pub config: String,
}

/// Starts the binary with the words of `line`.
pub fn start(line: &str) -> Background {
    Background::start(line.split_whitespace())
}

pub fn run(line: &str) -> Ran {
    start(line).finish()
}

/// Starts a responder, and waits until it listens.
pub fn respond(options: &str) -> Background {
    start(&format!("respond -a 600 {options}")).printing("is listening")
}

impl Site {
    pub fn new() -> Self {
        Self::changed(0, "")
    }

    /// The router with this number has `keys` instead of its limits.
    pub fn changed(router: usize, keys: &str) -> Self {
        static NEXT: AtomicU8 = AtomicU8::new(1);
        let network =
            format!("127.{}.{}", NEXT.fetch_add(1, Ordering::Relaxed), process::id() % 256);
        Self::on(&network, router, keys)
    }

    pub fn on(network: &str, router: usize, keys: &str) -> Self {
        let nodes = (1..).zip(TABLE_3).map(|(number, limits)| {
            let keys = if number == router { keys } else { limits };
            format!("[nodes.R{number}]\naddress = '{network}.{number}'\n{keys}\n")
        });
        let path = format!("[[paths]]\nlabels = {LABELS:?}\nhops = ['R1', 'R2', 'R3']\n");
        let scratch = Scratch::new();
        let config = scratch.file("lab.toml", nodes.collect::<String>() + &path);
        Self { network: network.to_owned(), scratch, config }
    }

    pub fn address(&self, host: usize) -> IpAddr {
        format!("{}.{host}", self.network).parse().unwrap()
    }

    pub fn octets(&self, host: usize) -> [u8; 4] {
        format!("{}.{host}", self.network).parse::<Ipv4Addr>().unwrap().octets()
    }

    pub fn endpoint(&self, host: usize) -> SocketAddr {
        (self.address(host), 6635).into()
    }

    pub fn egress(&self, router: usize, options: &str) -> Background {
        let (config, listen) = (&self.config, self.endpoint(router));
        respond(&format!("--config {config} --node R{router} --listen {listen} {options}"))
    }

    pub fn transit(&self, router: usize, options: &str) -> Background {
        self.egress(router, &format!("--next {} {options}", self.endpoint(router + 1)))
    }

    pub fn chain(&self, [first, second, third]: [&str; 3]) -> [Background; 3] {
        [self.transit(1, first), self.transit(2, second), self.egress(3, third)]
    }

    /// The command that probes the whole path.
    pub fn probe(&self, options: &str) -> String {
        let (via, fec) = (self.endpoint(1), self.address(3));
        format!("probe --via {via} --labels 16001,16002,16003 --fec {fec}/32 {options}")
    }
}

/// Holds JSON output against Table 3 and the conclusions below it.
#[track_caller]
pub fn assert_table_3(survey: &Value) {
    let keys =
        ["/rld", "/mld_nas/select", "/mld_nas/hbh", "/mld_nas/i2e", "/mld_psmh", "/rld_psmh"];
    let row = |node: &Value| keys.iter().map(|key| node.pointer(key).cloned()).collect::<Value>();
    let rows: Value = survey["nodes"].as_array().unwrap().iter().map(row).collect();
    assert_eq!(rows, json!([[20, 9, 9, 0, 16, 36], [51, 9, 3, 0, 8, 59], [35, 9, 9, 9, 16, 51]]));
    let keys = [
        "rld",
        "mld_nas_hbh",
        "mld_nas_i2e",
        "post_stack",
        "mld_psmh_hbh",
        "mld_psmh_i2e",
        "rld_psmh",
    ];
    let limits = keys.map(|key| &survey["paths"][0]["limits"][key]);
    assert_eq!(json!(limits), json!([20, 3, 9, true, 8, 16, 36]));
}
