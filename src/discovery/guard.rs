//! Whom a responder serves, and how often (signalling draft, section 6; RFC 8029, section 5).

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::time::Instant;

use ipnet::IpNet;

/// The allowed networks, and a token bucket that holds one second's replies.
#[derive(Clone, Debug)]
pub(crate) struct Guard {
    allowed: Vec<IpNet>,
    rate: f64,
    tokens: f64,
    refilled: Instant,
}

impl Guard {
    /// Replies a second, unless the user says otherwise.
    pub const DEFAULT_RATE: u32 = 100;

    /// Loopback is always allowed.
    pub fn new(allowed: Vec<IpNet>, rate: u32) -> Self {
        Self { allowed, rate: rate.into(), tokens: rate.into(), refilled: Instant::now() }
    }

    pub(super) fn admits(&self, address: IpAddr) -> bool {
        let address = address.to_canonical();
        address.is_loopback() || self.allowed.iter().any(|network| network.contains(&address))
    }

    /// Whether a reply may go to `target`. It must be one host, and a request from another machine
    /// must not reach the services on this one's loopback.
    pub(super) fn may_reply_to(&self, target: SocketAddr, is_sender_local: bool) -> bool {
        let address = target.ip().to_canonical();
        let is_one_host =
            !address.is_unspecified() && !address.is_multicast() && address != Ipv4Addr::BROADCAST;
        self.admits(address)
            && is_one_host
            && target.port() != 0
            && (is_sender_local || !address.is_loopback())
    }

    /// Counts a reply, if the rate allows it. Replies to malformed requests leave half the bucket,
    /// so that a flood of them does not silence the node.
    pub(super) fn take_token(&mut self, now: Instant, is_malformed: bool) -> bool {
        let elapsed = now.saturating_duration_since(self.refilled).as_secs_f64();
        (self.tokens, self.refilled) = ((self.tokens + elapsed * self.rate).min(self.rate), now);
        let reserve = if is_malformed { (self.rate / 2.0).floor() } else { 0.0 };
        let is_allowed = self.tokens >= reserve + 1.0;
        self.tokens -= f64::from(is_allowed);
        is_allowed
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    fn allowing(networks: &[&str]) -> Guard {
        Guard::new(networks.iter().map(|network| network.parse().unwrap()).collect(), 10)
    }

    #[test]
    fn a_source_is_refused_unless_loopback_or_allowed() {
        for (source, by_default, when_allowed) in [
            ("127.9.9.9", true, true),
            ("::1", true, true),
            ("::ffff:127.0.0.1", true, true),
            ("192.0.2.127", false, true),
            ("::ffff:192.0.2.1", false, true),
            ("2001:db8::1", false, true),
            ("192.0.2.128", false, false),
        ] {
            let guards = [allowing(&[]), allowing(&["192.0.2.0/25", "2001:db8::/64"])];
            let admitted = guards.map(|guard| guard.admits(source.parse().unwrap()));
            assert_eq!(admitted, [by_default, when_allowed], "{source}");
        }
    }

    #[test]
    fn a_reply_address_is_refused_unless_it_is_one_allowed_host() {
        let (closed, open) = (allowing(&[]), allowing(&["0.0.0.0/0", "::/0"]));
        let may = |guard: &Guard, target: &str, is_local| {
            guard.may_reply_to(target.parse().unwrap(), is_local)
        };
        assert!(may(&closed, "127.0.0.1:5000", true) && !may(&closed, "192.0.2.1:5000", true));
        assert!(may(&open, "192.0.2.1:5000", false) && !may(&open, "127.0.0.1:5000", false));
        assert!(!may(&open, "[::ffff:127.0.0.1]:5000", false));
        for target in ["0.0.0.0:1", "224.0.0.1:1", "255.255.255.255:1", "[ff02::1]:1", "[::1]:0"] {
            assert!(!may(&open, target, true), "{target}");
        }
    }

    #[test]
    fn the_bucket_refills_at_the_rate_and_keeps_a_reserve() {
        let mut guard = allowing(&[]);
        let start = guard.refilled;
        let mut granted = |milliseconds, is_malformed| {
            let now = start + Duration::from_millis(milliseconds);
            (0..100).filter(|_| guard.take_token(now, is_malformed)).count()
        };
        assert_eq!([granted(0, false), granted(0, false), granted(350, false)], [10, 0, 3]);
        assert_eq!([granted(60_000, true), granted(60_000, false)], [5, 5]);
    }
}
