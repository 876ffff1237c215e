//! The plain data of the ABI, laid out as in `include/mnascope.h`.

#![allow(missing_docs, reason = "the header documents each member")]

use std::ffi::c_char;

use mnascope::fields::Kind;

/// `MNASCOPE_NO_FIELD`
pub const NO_FIELD: u32 = u32::MAX;
/// `MNASCOPE_MAX_DEPTH`
pub const MAX_DEPTH: u32 = 8;

/// `mnascope_name`
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct Name {
    pub start: *const c_char,
    pub length: usize,
}

impl From<&'static str> for Name {
    fn from(text: &'static str) -> Self {
        Self { start: text.as_ptr().cast(), length: text.len() }
    }
}

/// `mnascope_kind`
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FieldKind {
    Other,
    Group,
    Number,
    FrameNumber,
    Text,
    Bytes,
    WideNumber,
}

impl From<Kind> for FieldKind {
    fn from(kind: Kind) -> Self {
        match kind {
            Kind::Protocol | Kind::Group => Self::Group,
            // Wireshark's booleans print differently from one version to the next.
            Kind::Flag | Kind::Number(..=32) | Kind::Hex(..=32) => Self::Number,
            Kind::Number(_) => Self::WideNumber,
            Kind::FrameNumber => Self::FrameNumber,
            Kind::Text => Self::Text,
            Kind::Bytes => Self::Bytes,
            _ => Self::Other,
        }
    }
}

/// `mnascope_field`
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct FieldInfo {
    pub name: Name,
    pub title: Name,
    pub kind: FieldKind,
}

/// `mnascope_rule`
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct RuleInfo {
    pub id: Name,
    pub summary: Name,
}

/// `mnascope_options`
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    pub configuration: *const c_char,
    pub encoding: *const c_char,
    pub query_tlv: u32,
    pub response_tlv: u32,
    pub not_supported_code: u32,
    pub msd_select: u32,
    pub msd_i2e: u32,
    pub msd_hbh: u32,
}

/// `mnascope_frame`
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct RawFrame {
    pub data: *const u8,
    pub captured: u32,
    pub length: u32,
    pub number: u32,
    pub nanoseconds: u32,
    pub seconds: i64,
    pub link: u16,
    pub fcs_length: u8,
    pub has_time: bool,
}

/// `mnascope_detail`
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    None,
    Values,
    Labels,
}

/// `mnascope_severity`
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum RowSeverity {
    #[default]
    None,
    Note,
    Warning,
    Error,
}

/// `mnascope_row`
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct Row {
    pub field: u32,
    pub depth: u32,
    pub start: u32,
    pub length: u32,
    pub value: u32,
    pub label: u32,
    pub severity: RowSeverity,
    pub rule: u32,
    pub is_hidden: bool,
}

/// `mnascope_view`
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct View {
    pub rows: *const Row,
    pub count: usize,
    pub text: *const c_char,
    pub summary: u32,
}

impl Default for View {
    fn default() -> Self {
        Self { rows: std::ptr::dangling(), count: 0, text: c"".as_ptr(), summary: 0 }
    }
}

/// `mnascope_next`
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Next {
    #[default]
    Data,
    Ipv4,
    Ipv6,
    Ethernet,
    Channel,
}

/// `mnascope_payload`
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct Payload {
    pub next: Next,
    pub offset: u32,
    pub stack_length: u32,
    pub label: u32,
    pub traffic_class: u8,
    pub ttl: u8,
    pub channel_type: u16,
    pub has_label: bool,
}
