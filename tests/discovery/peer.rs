//! The other end, with echo messages spelled out from RFC 8029 and the signalling draft, so that
//! it shares no mistake with the library's encoders and decoders.

use std::net::{IpAddr, Ipv4Addr, SocketAddr, UdpSocket};

use mnascope::wire::packet::Datagram;

use crate::background::PATIENCE;

pub const QUERY: u16 = 31740;
pub const RESPONSE: u16 = 31741;

pub type Tlvs = Vec<(u16, Vec<u8>)>;

pub fn tlv(kind: u16, value: &[u8]) -> Vec<u8> {
    let mut bytes = [&kind.to_be_bytes(), &(value.len() as u16).to_be_bytes(), value].concat();
    bytes.resize(bytes.len().next_multiple_of(4), 0);
    bytes
}

pub fn split(mut list: &[u8]) -> Tlvs {
    let mut found = Vec::new();
    while let [a, b, c, d, rest @ ..] = list {
        let length = usize::from(u16::from_be_bytes([*c, *d]));
        found.push((u16::from_be_bytes([*a, *b]), rest[..length].to_vec()));
        list = &rest[length.next_multiple_of(4)..];
    }
    assert!(list.is_empty());
    found
}

/// The value of a TLV of a message.
pub fn find(message: &[u8], kind: u16) -> Option<Vec<u8>> {
    split(&message[32..]).into_iter().find(|tlv| tlv.0 == kind).map(|tlv| tlv.1)
}

/// The return code and subcode of a message.
pub fn codes(message: &[u8]) -> [u8; 2] {
    [message[6], message[7]]
}

/// A Target FEC Stack with the LDP prefix 198.51.100.9/32.
pub fn fec() -> Vec<u8> {
    tlv(1, &tlv(1, &[198, 51, 100, 9, 32]))
}

pub fn query(flags: u8) -> Vec<u8> {
    tlv(QUERY, &[flags, 0, 0, 0])
}

pub fn request(sequence: u8, tlvs: &[Vec<u8>]) -> Vec<u8> {
    let fixed = [0, 1, 0, 0, 1, 2, 0, 0, 0xca, 0xfe, 0, 1, 0, 0, 0, sequence];
    [&fixed[..], &[7; 8], &[0; 8], &tlvs.concat()].concat()
}

pub fn full_request(sequence: u8) -> Vec<u8> {
    request(sequence, &[fec(), query(0xf0)])
}

pub fn reply(request: &[u8], code: u8, tlvs: &[Vec<u8>]) -> Vec<u8> {
    [&[0, 1, 0, 0, 2, 2, code, 1], &request[8..32], &tlvs.concat()].concat()
}

/// These labels, with `ttl` on the first and 255 on the rest.
pub fn stack(labels: &[u32], ttl: u8) -> Vec<u8> {
    let entries = labels.iter().enumerate().map(|(at, label)| {
        let ttl = if at == 0 { ttl.into() } else { 255 };
        label << 12 | u32::from(at + 1 == labels.len()) << 8 | ttl
    });
    entries.flat_map(u32::to_be_bytes).collect()
}

/// `message` in the IP packet of a request, under `stack`.
pub fn labelled(stack: &[u8], reply_to: SocketAddr, message: &[u8]) -> Vec<u8> {
    let mut datagram = Datagram::new(reply_to, (Ipv4Addr::new(127, 0, 0, 9), 3503).into());
    (datagram.ttl, datagram.router_alert) = (1, true);
    [stack, &datagram.encode(message).unwrap()].concat()
}

pub struct Peer(pub UdpSocket);

impl Peer {
    pub fn at(address: IpAddr, port: u16) -> Self {
        let socket = UdpSocket::bind((address, port)).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        Self(socket)
    }

    pub fn address(&self) -> SocketAddr {
        self.0.local_addr().unwrap()
    }

    pub fn send(&self, to: SocketAddr, bytes: &[u8]) {
        self.0.send_to(bytes, to).unwrap();
    }

    #[track_caller]
    pub fn receive(&self) -> (Vec<u8>, SocketAddr) {
        let mut buffer = [0; 2048];
        let (length, from) = self.0.recv_from(&mut buffer).unwrap();
        (buffer[..length].to_vec(), from)
    }

    /// Takes the datagrams that have arrived, and counts them.
    pub fn drain(&self) -> usize {
        self.0.set_nonblocking(true).unwrap();
        let count = std::iter::from_fn(|| self.0.recv(&mut [0; 2048]).ok()).count();
        self.0.set_nonblocking(false).unwrap();
        count
    }

    /// Sends `message` under two labels, so that it expires at the first hop.
    pub fn tell(&self, to: SocketAddr, message: &[u8]) {
        self.send(to, &labelled(&stack(&[16002, 16003], 1), self.address(), message));
    }

    #[track_caller]
    pub fn ask(&self, to: SocketAddr, message: &[u8]) -> Vec<u8> {
        self.tell(to, message);
        self.receive().0
    }
}
