//! What the bytes do not say, and the user may.

/// Code points that IANA has not assigned yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CodePoints {
    /// The type of the MNA Capabilities Query TLV.
    pub query_tlv: u16,
    /// The type of the MNA Capabilities Response TLV.
    pub response_tlv: u16,
    /// The echo return code for "MNA not supported".
    pub not_supported_code: u8,
    /// The IGP MSD type for the size of a Select NAS.
    pub msd_select: u8,
    /// The IGP MSD type for the size of an I2E NAS.
    pub msd_i2e: u8,
    /// The IGP MSD type for the size of an HBH NAS.
    pub msd_hbh: u8,
}

impl Default for CodePoints {
    fn default() -> Self {
        Self {
            query_tlv: 31740,
            response_tlv: 31741,
            not_supported_code: 248,
            msd_select: 4,
            msd_i2e: 5,
            msd_hbh: 6,
        }
    }
}

/// What follows a label stack and its post-stack headers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Payload {
    /// An IPv4 packet.
    Ipv4,
    /// An IPv6 packet.
    Ipv6,
    /// An Ethernet frame with no control word.
    Ethernet,
    /// A control word, then an Ethernet frame.
    EthernetWithControlWord,
    /// An associated channel header, then its message.
    Ach,
    /// Bytes that are not to be decoded.
    Data,
}
