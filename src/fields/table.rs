//! Every field, declared once. A name that Wireshark has keeps its meaning and base.

use std::fmt;

use crate::network::{Limit, LimitKind};
use crate::wire::echo::{MessageType, ReturnCode};
use crate::wire::mpls::{DATA_FIELD_PREFIX, DataField, MAX_DATA_FIELDS, Scope};

/// What a field holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// A protocol, which is present or not.
    Protocol,
    /// A part of a protocol that holds other fields.
    Group,
    /// A number of this many bits, printed in decimal.
    Number(u8),
    /// A number of this many bits, printed in hexadecimal.
    Hex(u8),
    /// 0 or 1.
    Flag,
    /// The number of another frame.
    FrameNumber,
    /// An IPv4 address.
    Ipv4,
    /// An IPv6 address.
    Ipv6,
    /// A MAC address.
    Mac,
    /// Seconds since 1970.
    Time,
    /// Text.
    Text,
    /// Bytes.
    Bytes,
    /// Seconds between two times, which may be negative. Its values are times that far from 1970.
    Duration,
    /// A time that prints as a date in the local time zone.
    Date,
}

impl Kind {
    /// A few words for the reference.
    pub fn name(self) -> &'static str {
        match self {
            Self::Protocol => "protocol",
            Self::Group => "group",
            Self::Number(_) | Self::FrameNumber => "number",
            Self::Hex(_) => "hex number",
            Self::Flag => "flag",
            Self::Ipv4 => "IPv4 address",
            Self::Ipv6 => "IPv6 address",
            Self::Mac => "MAC address",
            Self::Time => "time",
            Self::Text => "text",
            Self::Bytes => "bytes",
            Self::Duration => "number of seconds",
            Self::Date => "date",
        }
    }
}

/// A named value that a frame may hold, once or several times.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Field(u16);

#[derive(Clone, Copy)]
struct Declaration {
    name: &'static str,
    title: &'static str,
    kind: Kind,
    section: Section,
}

macro_rules! fields {
    ($($section:ident { $($constant:ident $name:literal $kind:expr, $title:literal;)* })*) => {
        /// Fields that are worked out together, or not at all.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(super) enum Section { $($section,)* ActionData }

        #[allow(non_camel_case_types, clippy::upper_case_acronyms, reason = "it only numbers the constants")]
        enum Index { $($($constant,)*)* }

        impl Field {
            $($(pub(super) const $constant: Self = Self::at(Index::$constant);)*)*
        }

        const WRITTEN_OUT: &[Declaration] = {
            use Kind::*;
            &[$($(Declaration { name: $name, title: $title, kind: $kind, section: Section::$section },)*)*]
        };
    };
}

/// The fields of the limits that LSP Ping carries come from the table of limits, and go here.
const FIRST_OF_LIMITS: usize = Index::MNA_CAP_TLV_VALUE as usize + 1;
const OF_LIMITS: usize = limit_fields_before(Limit::ALL.len());
const COUNT: usize = WRITTEN_OUT.len() + OF_LIMITS;

static DECLARATIONS: [Declaration; COUNT] = {
    let mut all = [WRITTEN_OUT[0]; COUNT];
    let mut at = 0;
    while at < WRITTEN_OUT.len() {
        all[if at < FIRST_OF_LIMITS { at } else { at + OF_LIMITS }] = WRITTEN_OUT[at];
        at += 1;
    }
    at = 0;
    while at < Limit::ALL.len() {
        if let Some((name, title)) = Limit::ALL[at].field() {
            let kind = match Limit::ALL[at].kind() {
                LimitKind::Flag => Kind::Flag,
                LimitKind::Depth | LimitKind::NasSize => Kind::Number(8),
                LimitKind::Opcodes => Kind::Number(7),
            };
            let section = WRITTEN_OUT[FIRST_OF_LIMITS - 1].section;
            all[FIRST_OF_LIMITS + limit_fields_before(at)] =
                Declaration { name, title, kind, section };
        }
        at += 1;
    }
    all
};

/// How many of the first `count` limits have a field.
const fn limit_fields_before(count: usize) -> usize {
    match count.checked_sub(1) {
        Some(last) => limit_fields_before(last) + Limit::ALL[last].field().is_some() as usize,
        None => 0,
    }
}

fields! {
Frame {
    FRAME "frame" Protocol, "Frame";
    FRAME_NUMBER "frame.number" Number(64), "Frame number";
    FRAME_TIME "frame.time" Date, "Local date and time";
    FRAME_TIME_EPOCH "frame.time_epoch" Time, "Time since 1970";
    FRAME_TIME_RELATIVE "frame.time_relative" Duration, "Time since the first frame";
    FRAME_TIME_DELTA "frame.time_delta" Duration, "Time since the previous frame";
    FRAME_LEN "frame.len" Number(32), "Length on the wire";
    FRAME_CAP_LEN "frame.cap_len" Number(32), "Length captured";
    FRAME_INTERFACE_ID "frame.interface_id" Number(32), "Interface";
    FRAME_INTERFACE_NAME "frame.interface_name" Text, "Interface name";
    FRAME_PROTOCOLS "frame.protocols" Text, "Protocols, outermost first";
}
Columns {
    FRAME_TIME_DELTA_DISPLAYED "frame.time_delta_displayed" Duration, "Time since the previous printed frame";
    COLUMN_NUMBER "_ws.col.No." Number(64), "Number column";
    COLUMN_TIME "_ws.col.Time" Text, "Time column, as -t sets it";
    COLUMN_SOURCE "_ws.col.Source" Text, "Source column";
    COLUMN_DESTINATION "_ws.col.Destination" Text, "Destination column";
    COLUMN_PROTOCOL "_ws.col.Protocol" Text, "Protocol column";
    COLUMN_LENGTH "_ws.col.Length" Number(32), "Length column";
    COLUMN_INFO "_ws.col.Info" Text, "Info column, with the broken rules";
}
Link {
    ETH "eth" Protocol, "Ethernet";
    ETH_DST "eth.dst" Mac, "Destination";
    ETH_SRC "eth.src" Mac, "Source";
    ETH_ADDR "eth.addr" Mac, "Source or destination";
    ETH_TYPE "eth.type" Hex(16), "Type";
    ETH_LEN "eth.len" Number(16), "Length";
    VLAN "vlan" Protocol, "802.1Q VLAN";
    VLAN_PRIORITY "vlan.priority" Number(3), "Priority";
    VLAN_ID "vlan.id" Number(12), "VLAN";
    VLAN_ETYPE "vlan.etype" Hex(16), "Type";
    VLAN_LEN "vlan.len" Number(16), "Length";
    IEEE8021AD "ieee8021ad" Protocol, "802.1ad service VLAN";
    IEEE8021AD_PRIORITY "ieee8021ad.priority" Number(3), "Priority";
    IEEE8021AD_ID "ieee8021ad.id" Number(12), "VLAN";
    LLC "llc" Protocol, "Logical Link Control";
    LLC_DSAP "llc.dsap" Hex(8), "Destination SAP";
    LLC_SSAP "llc.ssap" Hex(8), "Source SAP";
    SNAP "snap" Protocol, "SNAP";
    PPP "ppp" Protocol, "PPP";
    PPP_PROTOCOL "ppp.protocol" Hex(16), "Protocol";
    PPPOES "pppoes" Protocol, "PPPoE session";
    PPPOE_SESSION_ID "pppoe.session_id" Hex(16), "Session";
    CHDLC "chdlc" Protocol, "Cisco HDLC";
    CHDLC_PROTOCOL "chdlc.protocol" Hex(16), "Protocol";
    CMD "cmd" Protocol, "Cisco metadata";
    SLL "sll" Protocol, "Linux cooked capture";
    SLL_PKTTYPE "sll.pkttype" Number(16), "Packet type";
    SLL_IFINDEX "sll.ifindex" Number(32), "Interface index";
    SLL_ETYPE "sll.etype" Hex(16), "Protocol";
    JUNIPER "juniper" Protocol, "Juniper";
    JUNIPER_DIRECTION "juniper.direction" Hex(8), "Direction: 1 in, 0 out";
    FR "fr" Protocol, "Frame Relay";
    FR_DLCI "fr.dlci" Number(32), "DLCI";
    VNTAG "vntag" Protocol, "VN-Tag";
    VNTAG_DST "vntag.dst" Number(14), "Destination interface";
    VNTAG_SRC "vntag.src" Number(12), "Source interface";
    VNTAG_ETYPE "vntag.etype" Hex(16), "Type";
    ETAG "etag" Protocol, "802.1BR E-Tag";
    ETAG_ECID_BASE "etag.ecid_base" Hex(16), "E-channel";
    ETAG_ETYPE "etag.etype" Hex(16), "Type";
    IEEE8021AH "ieee8021ah" Protocol, "802.1ah backbone service";
    IEEE8021AH_ISID "ieee8021ah.isid" Number(24), "Service";
    AVSP "avsp" Protocol, "Arista timestamp";
    AVSP_VER "avsp.ver" Number(16), "Version";
    MACSEC "macsec" Protocol, "MACsec";
    MACSEC_PN "macsec.PN" Number(32), "Packet number";
    SHIM "shim" Protocol, "Octets skipped by -d";
    NULL "null" Protocol, "Loopback";
    ARP "arp" Protocol, "ARP";
    ARP_OPCODE "arp.opcode" Number(16), "Operation";
    PWMCW "pwmcw" Protocol, "Pseudowire control word";
    PWMCW_SEQUENCE_NUMBER "pwmcw.sequence_number" Number(16), "Sequence number";
    PWACH "pwach" Protocol, "Associated channel header";
    PWACH_VER "pwach.ver" Number(4), "Version";
    PWACH_CHANNEL_TYPE "pwach.channel_type" Hex(16), "Channel type";
}
Ip {
    IP "ip" Protocol, "IPv4";
    IP_VERSION "ip.version" Number(4), "Version";
    IP_HDR_LEN "ip.hdr_len" Number(8), "Header length";
    IP_DSFIELD "ip.dsfield" Hex(8), "Differentiated services";
    IP_DSFIELD_DSCP "ip.dsfield.dscp" Number(6), "DSCP";
    IP_DSFIELD_ECN "ip.dsfield.ecn" Number(2), "ECN";
    IP_LEN "ip.len" Number(16), "Total length";
    IP_ID "ip.id" Hex(16), "Identification";
    IP_FLAGS_DF "ip.flags.df" Flag, "Don't fragment";
    IP_FLAGS_MF "ip.flags.mf" Flag, "More fragments";
    IP_TTL "ip.ttl" Number(8), "Time to live";
    IP_PROTO "ip.proto" Number(8), "Protocol";
    IP_CHECKSUM "ip.checksum" Hex(16), "Header checksum";
    IP_SRC "ip.src" Ipv4, "Source";
    IP_DST "ip.dst" Ipv4, "Destination";
    IP_ADDR "ip.addr" Ipv4, "Source or destination";
    IPV6 "ipv6" Protocol, "IPv6";
    IPV6_TCLASS "ipv6.tclass" Hex(32), "Traffic class";
    IPV6_FLOW "ipv6.flow" Hex(24), "Flow label";
    IPV6_PLEN "ipv6.plen" Number(16), "Payload length";
    IPV6_NXT "ipv6.nxt" Number(8), "Next header";
    IPV6_HLIM "ipv6.hlim" Number(8), "Hop limit";
    IPV6_SRC "ipv6.src" Ipv6, "Source";
    IPV6_DST "ipv6.dst" Ipv6, "Destination";
    IPV6_ADDR "ipv6.addr" Ipv6, "Source or destination";
    AH "ah" Protocol, "Authentication header";
}
Transport {
    UDP "udp" Protocol, "UDP";
    UDP_SRCPORT "udp.srcport" Number(16), "Source port";
    UDP_DSTPORT "udp.dstport" Number(16), "Destination port";
    UDP_PORT "udp.port" Number(16), "Source or destination port";
    UDP_LENGTH "udp.length" Number(16), "Length";
    UDP_CHECKSUM "udp.checksum" Hex(16), "Checksum";
    TCP "tcp" Protocol, "TCP";
    TCP_SRCPORT "tcp.srcport" Number(16), "Source port";
    TCP_DSTPORT "tcp.dstport" Number(16), "Destination port";
    TCP_PORT "tcp.port" Number(16), "Source or destination port";
    TCP_SEQ_RAW "tcp.seq_raw" Number(32), "Sequence number";
    TCP_ACK_RAW "tcp.ack_raw" Number(32), "Acknowledgement number";
    TCP_FLAGS "tcp.flags" Hex(16), "Flags";
    TCP_FLAGS_ACK "tcp.flags.ack" Flag, "ACK";
    TCP_FLAGS_PUSH "tcp.flags.push" Flag, "PSH";
    TCP_FLAGS_RESET "tcp.flags.reset" Flag, "RST";
    TCP_FLAGS_SYN "tcp.flags.syn" Flag, "SYN";
    TCP_FLAGS_FIN "tcp.flags.fin" Flag, "FIN";
    TCP_WINDOW_SIZE_VALUE "tcp.window_size_value" Number(16), "Window";
    ICMP "icmp" Protocol, "ICMP";
    ICMP_TYPE "icmp.type" Number(8), "Type";
    ICMP_CODE "icmp.code" Number(8), "Code";
    ICMP_IDENT "icmp.ident" Number(16), "Identifier";
    ICMP_SEQ "icmp.seq" Number(16), "Sequence number";
    ICMP_MPLS "icmp.mpls" Group, "Quoted label stack";
    ICMP_MPLS_LABEL "icmp.mpls.label" Number(20), "Label";
    ICMP_MPLS_EXP "icmp.mpls.exp" Number(3), "Traffic class";
    ICMP_MPLS_S "icmp.mpls.s" Flag, "Bottom of stack";
    ICMP_MPLS_TTL "icmp.mpls.ttl" Number(8), "Time to live";
    ICMPV6 "icmpv6" Protocol, "ICMPv6";
    ICMPV6_TYPE "icmpv6.type" Number(8), "Type";
    ICMPV6_CODE "icmpv6.code" Number(8), "Code";
    GRE "gre" Protocol, "GRE";
    GRE_PROTO "gre.proto" Hex(16), "Protocol type";
    ERSPAN "erspan" Protocol, "ERSPAN";
    ERSPAN_VERSION "erspan.version" Number(4), "Version";
    ERSPAN_SPANID "erspan.spanid" Number(10), "Session";
    VXLAN "vxlan" Protocol, "VXLAN";
    VXLAN_VNI "vxlan.vni" Number(24), "Network identifier";
    GENEVE "geneve" Protocol, "GENEVE";
    GENEVE_PROTO_TYPE "geneve.proto_type" Hex(16), "Protocol type";
    GENEVE_VNI "geneve.vni" Hex(24), "Network identifier";
    TZSP "tzsp" Protocol, "TZSP";
    TZSP_ENCAP "tzsp.encap" Number(16), "Encapsulation";
    SFLOW "sflow" Protocol, "sFlow";
    SFLOW_AGENT "sflow_245.agent" Ipv4, "Agent";
    SFLOW_NUMSAMPLES "sflow_245.numsamples" Number(32), "Samples";
    CFLOW "cflow" Protocol, "IPFIX";
    CFLOW_OD_ID "cflow.od_id" Number(32), "Observation domain";
    SAMPLE "sample" Protocol, "Sampled packet";
}
Mpls {
    MPLS "mpls" Protocol, "MPLS";
    MPLS_ENTRY "mpls.entry" Group, "Label stack entry";
    MPLS_LABEL "mpls.label" Number(20), "Label";
    MPLS_EXP "mpls.exp" Number(3), "Traffic class";
    MPLS_BOTTOM "mpls.bottom" Number(1), "Bottom of stack";
    MPLS_TTL "mpls.ttl" Number(8), "Time to live";
    MPLS_FLOW "mpls.flow" Group, "Flow-ID label";
    MPLS_FLOW_ID "mpls.flow.id" Number(20), "Flow-ID";
    MPLS_FLOW_LOSS "mpls.flow.loss" Flag, "Loss colour (L)";
    MPLS_FLOW_DELAY "mpls.flow.delay" Flag, "Delay mark (D)";
    MPLS_FLOW_EDGE_TO_EDGE "mpls.flow.edge_to_edge" Flag, "Edge to edge (T)";
}
Mna {
    MNA "mna" Protocol, "MPLS Network Actions: a sub-stack or an MNA TLV";
    MNA_NAS "mna.nas" Group, "Network action sub-stack";
    MNA_NAS_SCOPE "mna.nas.scope" Number(2), "Scope";
    MNA_NAS_NASL "mna.nas.nasl" Number(4), "Sub-stack length (NASL)";
    MNA_NAS_P "mna.nas.p" Flag, "Post-stack header follows (P)";
    MNA_ACTION "mna.action" Group, "Action";
    MNA_OPCODE "mna.opcode" Number(7), "Opcode";
    MNA_U "mna.u" Flag, "Drop if unknown (U)";
    MNA_NAL "mna.nal" Number(4), "Action length (NAL)";
    MNA_DATA "mna.data" Number(20), "Data";
    MNA_AD "mna.ad" Number(30), "Ancillary data";
    MNA_FLAG "mna.flag" Number(16), "Flag";
    MNA_PSMH "mna.psmh" Group, "Post-stack MPLS header";
    MNA_PSMH_NIBBLE "mna.psmh.nibble" Number(4), "First nibble";
    MNA_PSMH_LEN "mna.psmh.len" Number(8), "Length in words";
    MNA_PSMH_TYPE "mna.psmh.type" Number(16), "Type";
    MNA_PSMH_ACTION "mna.psmh.action" Group, "Post-stack action";
    MNA_PSMH_OPCODE "mna.psmh.opcode" Number(7), "Opcode";
    MNA_PSMH_NAL "mna.psmh.nal" Number(7), "Action length (PS-NAL)";
    MNA_PSMH_DATA "mna.psmh.data" Number(16), "Data";
    MNA_PSMH_AD "mna.psmh.ad" Number(32), "Ancillary data";
}
Echo {
    ECHO "mpls_echo" Protocol, "LSP Ping";
    ECHO_VERSION "mpls_echo.version" Number(16), "Version";
    ECHO_FLAGS "mpls_echo.flags" Hex(16), "Global flags";
    ECHO_MSG_TYPE "mpls_echo.msg_type" Number(8), "Message type";
    ECHO_REPLY_MODE "mpls_echo.reply_mode" Number(8), "Reply mode";
    ECHO_RETURN_CODE "mpls_echo.return_code" Number(8), "Return code";
    ECHO_RETURN_SUBCODE "mpls_echo.return_subcode" Number(8), "Return subcode";
    ECHO_SENDER_HANDLE "mpls_echo.sender_handle" Hex(32), "Sender's handle";
    ECHO_SEQUENCE "mpls_echo.sequence" Number(32), "Sequence number";
    ECHO_TIMESTAMP_SENT "mpls_echo.timestamp_sent" Time, "Time sent";
    ECHO_TIMESTAMP_REC "mpls_echo.timestamp_rec" Time, "Time received";
    ECHO_TLV "mpls_echo.tlv" Group, "TLV";
    ECHO_TLV_TYPE "mpls_echo.tlv.type" Number(16), "Type";
    ECHO_TLV_LEN "mpls_echo.tlv.len" Number(16), "Length";
    ECHO_TLV_VALUE "mpls_echo.tlv.value" Bytes, "Value";
    FEC "mpls_echo.tlv.fec" Group, "FEC";
    FEC_TYPE "mpls_echo.tlv.fec.type" Number(16), "Type";
    FEC_LEN "mpls_echo.tlv.fec.len" Number(16), "Length";
    FEC_VALUE "mpls_echo.tlv.fec.value" Bytes, "Value";
    FEC_LDP_IPV4 "mpls_echo.tlv.fec.ldp_ipv4" Ipv4, "LDP prefix";
    FEC_LDP_IPV4_MASK "mpls_echo.tlv.fec.ldp_ipv4_mask" Number(8), "Prefix length";
    FEC_LDP_IPV6 "mpls_echo.tlv.fec.ldp_ipv6" Ipv6, "LDP prefix";
    FEC_LDP_IPV6_MASK "mpls_echo.tlv.fec.ldp_ipv6_mask" Number(8), "Prefix length";
    FEC_RSVP_IPV4_EP "mpls_echo.tlv.fec.rsvp_ipv4_ep" Ipv4, "Tunnel endpoint";
    FEC_RSVP_IPV6_EP "mpls_echo.tlv.fec.rsvp_ipv6_ep" Ipv6, "Tunnel endpoint";
    FEC_RSVP_IP_TUN_ID "mpls_echo.tlv.fec.rsvp_ip_tun_id" Number(16), "Tunnel";
    FEC_RSVP_IPV4_SENDER "mpls_echo.tlv.fec.rsvp_ipv4_sender" Ipv4, "Tunnel sender";
    FEC_RSVP_IPV6_SENDER "mpls_echo.tlv.fec.rsvp_ipv6_sender" Ipv6, "Tunnel sender";
    FEC_RSVP_IP_LSP_ID "mpls_echo.tlv.fec.rsvp_ip_lsp_id" Number(16), "LSP";
    FEC_BGP_IPV4 "mpls_echo.tlv.fec.bgp_ipv4" Ipv4, "BGP prefix";
    FEC_BGP_IPV6 "mpls_echo.tlv.fec.bgp_ipv6" Ipv6, "BGP prefix";
    FEC_BGP_LEN "mpls_echo.tlv.fec.bgp_len" Number(8), "Prefix length";
    FEC_GEN_IPV4 "mpls_echo.tlv.fec.gen_ipv4" Ipv4, "Generic prefix";
    FEC_GEN_IPV4_MASK "mpls_echo.tlv.fec.gen_ipv4_mask" Number(8), "Prefix length";
    FEC_GEN_IPV6 "mpls_echo.tlv.fec.gen_ipv6" Ipv6, "Generic prefix";
    FEC_GEN_IPV6_MASK "mpls_echo.tlv.fec.gen_ipv6_mask" Number(8), "Prefix length";
    FEC_IGP_IPV4 "mpls_echo.tlv.fec.igp_ipv4" Ipv4, "Prefix SID's prefix";
    FEC_IGP_IPV6 "mpls_echo.tlv.fec.igp_ipv6" Ipv6, "Prefix SID's prefix";
    FEC_IGP_MASK "mpls_echo.tlv.fec.igp_mask" Number(8), "Prefix length";
    FEC_IGP_PROTOCOL "mpls_echo.tlv.fec.igp_protocol" Number(8), "IGP";
    FEC_IGP_ADJ_TYPE "mpls_echo.tlv.fec.igp_adj_type" Number(8), "Adjacency type";
    FEC_NIL_LABEL "mpls_echo.tlv.fec.nil_label" Number(20), "Nil FEC's label";
    DS_MAP_MTU "mpls_echo.tlv.ds_map.mtu" Number(16), "MTU";
    DS_MAP_DS_IP "mpls_echo.tlv.ds_map.ds_ip" Ipv4, "Downstream router";
    DS_MAP_DS_IPV6 "mpls_echo.tlv.ds_map.ds_ipv6" Ipv6, "Downstream router";
    DS_MAP_INT_IP "mpls_echo.tlv.ds_map.int_ip" Ipv4, "Downstream interface";
    DS_MAP_INT_IPV6 "mpls_echo.tlv.ds_map.int_ipv6" Ipv6, "Downstream interface";
    DS_MAP_IF_INDEX "mpls_echo.tlv.ds_map.if_index" Number(32), "Interface index";
    DS_MAP_MP_LABEL "mpls_echo.tlv.ds_map.mp_label" Number(20), "Downstream label";
    ECHO_DD_MAP_MTU "mpls_echo.lspping.tlv.dd_map.mtu" Number(16), "MTU";
    DD_MAP_DS_IP "mpls_echo.tlv.dd_map.ds_ip" Ipv4, "Downstream router";
    DD_MAP_DS_IPV6 "mpls_echo.tlv.dd_map.ds_ipv6" Ipv6, "Downstream router";
    DD_MAP_INT_IP "mpls_echo.tlv.dd_map.int_ip" Ipv4, "Downstream interface";
    DD_MAP_INT_IPV6 "mpls_echo.tlv.dd_map.int_ipv6" Ipv6, "Downstream interface";
    DD_MAP_RETURN_CODE "mpls_echo.tlv.dd_map.return_code" Number(8), "Return code";
    DD_MAP_RETURN_SUBCODE "mpls_echo.tlv.dd_map.return_subcode" Number(8), "Return subcode";
    ECHO_SUBTLV_LABEL "mpls_echo.subtlv.label" Number(20), "Downstream label";
    ILSO_IPV4_ADDR "mpls_echo.tlv.ilso_ipv4.addr" Ipv4, "Receiving router";
    ILSO_IPV6_ADDR "mpls_echo.tlv.ilso_ipv6.addr" Ipv6, "Receiving router";
    ILSO_IPV4_INT_ADDR "mpls_echo.tlv.ilso_ipv4.int_addr" Ipv4, "Receiving interface";
    ILSO_IPV6_INT_ADDR "mpls_echo.tlv.ilso_ipv6.int_addr" Ipv6, "Receiving interface";
    ILSO_INT_INDEX "mpls_echo.tlv.ilso.int_index" Hex(32), "Interface index";
    ILSO_IPV4_LABEL "mpls_echo.tlv.ilso_ipv4.label" Number(20), "Received label";
    ILSO_IPV4_TTL "mpls_echo.tlv.ilso_ipv4.ttl" Number(8), "Received TTL";
    ECHO_TLV_PAD_ACTION "mpls_echo.tlv.pad_action" Number(8), "Pad action";
    ECHO_TLV_ERRORED_TYPE "mpls_echo.tlv.errored.type" Number(16), "TLV not understood";
    MNA_QUERY "mna.query" Group, "MNA Capabilities Query";
    MNA_QUERY_FLAGS "mna.query.flags" Number(8), "Query flags";
    MNA_CAP "mna.cap" Group, "MNA Capabilities Response";
    MNA_CAP_TLV "mna.cap.tlv" Group, "Sub-TLV";
    MNA_CAP_TLV_TYPE "mna.cap.tlv.type" Number(16), "Type";
    MNA_CAP_TLV_LEN "mna.cap.tlv.len" Number(16), "Length";
    MNA_CAP_TLV_VALUE "mna.cap.tlv.value" Bytes, "Value";
}
Routing {
    ISIS "isis" Protocol, "IS-IS";
    ISIS_TYPE "isis.type" Number(5), "PDU type";
    ISIS_LSP "isis.lsp" Group, "Link-state PDU";
    ISIS_LSP_REMAINING_LIFE "isis.lsp.remaining_life" Number(16), "Remaining lifetime";
    ISIS_LSP_LSP_ID "isis.lsp.lsp_id" Text, "LSP";
    ISIS_LSP_SEQUENCE_NUMBER "isis.lsp.sequence_number" Hex(32), "Sequence number";
    ISIS_LSP_HOSTNAME "isis.lsp.hostname" Text, "Hostname";
    ISIS_LSP_IGP_MSD_TYPE "isis.lsp.igp_msd_type" Number(8), "MSD type";
    ISIS_LSP_IGP_MSD_VALUE "isis.lsp.igp_msd_value" Number(8), "MSD value";
    ISIS_LSP_SR_CAP_RANGE "isis.lsp.sr_cap.range" Number(24), "Size of a label block";
    ISIS_LSP_SR_CAP_LABEL "isis.lsp.sr_cap.label" Number(24), "First label of a block";
    ISIS_LSP_SID_SLI_INDEX "isis.lsp.sid.sli_index" Hex(32), "SID index";
    ISIS_LSP_SID_SLI_LABEL "isis.lsp.sid.sli_label" Number(24), "SID label";
    OSPF "ospf" Protocol, "OSPF";
    OSPF_VERSION "ospf.version" Number(8), "Version";
    OSPF_MSG "ospf.msg" Number(8), "Packet type";
    OSPF_SRCROUTER "ospf.srcrouter" Ipv4, "Sending router";
    OSPF_AREA_ID "ospf.area_id" Ipv4, "Area";
    OSPF_UPDATE "ospf.update" Group, "Link-state advertisement in an update";
    OSPF_DYNHOSTNAME "ospf.dynhostname" Text, "Hostname";
    OSPF_TLV_IGP_MSD_TYPE "ospf.tlv.igp_msd_type" Number(16), "MSD type";
    OSPF_TLV_IGP_MSD_VALUE "ospf.tlv.igp_msd_value" Number(16), "MSD value";
    OSPF_TLV_RANGE_SIZE "ospf.tlv.range_size" Number(24), "Size of a label block or range";
    OSPF_TLV_SID_LABEL "ospf.tlv.sid_label" Number(32), "SID, or first label of a block";
    IGP_ITEM "igp.item" Group, "Something that a link-state record says";
    IGP_ROUTER "igp.router" Text, "Router that the record is from";
    IGP_ADDRESS "igp.address" Text, "Address of the router";
}
Undecoded {
    LDP "ldp" Protocol, "LDP, known by its port";
    BGP "bgp" Protocol, "BGP, known by its port";
    RSVP "rsvp" Protocol, "RSVP, known by its number or port";
    BFD "bfd" Protocol, "BFD control message, known by its port or channel";
    PWETHCW "pwethcw" Protocol, "Control word of an Ethernet pseudowire";
}
Remainder {
    DATA "data" Protocol, "Bytes that are not decoded";
    DATA_LEN "data.len" Number(32), "Length";
    MNASCOPE_STOP "mnascope.stop" Text, "Why decoding ended early";
}
Marks {
    MNA_FINDING "mna.finding" Text, "Broken rule";
    MNA_ERROR "mna.error" Text, "Broken rule that is an error";
}
Findings {
    MNA_LINT "mna.lint" Group, "Finding";
    MNA_LINT_RULE "mna.lint.rule" Text, "Rule";
    MNA_LINT_SEVERITY "mna.lint.severity" Text, "Severity";
    MNA_LINT_MESSAGE "mna.lint.message" Text, "Message";
    MNA_LINT_PATH "mna.lint.path" Text, "Path";
    MNA_LINT_NODE "mna.lint.node" Text, "Node at fault";
    MNA_LINT_ADVERTISED_IN "mna.lint.advertised_in" FrameNumber, "Limit advertised in frame";
    MNA_LINT_ASSUMPTION "mna.lint.assumption" Text, "Assumption";
    MNA_LINT_HELP "mna.lint.help" Text, "Remedy";
    MNA_LINT_PROPOSED_STACK "mna.lint.proposed_stack" Text, "Proposed stack";
}
}

impl Field {
    /// Every field that needs no configuration, in the order of the reference.
    pub const ALL: &[Self] = &{
        let mut all = [Self(0); COUNT];
        let mut at = 0;
        while at < COUNT {
            all[at] = Self(at as u16);
            at += 1;
        }
        all
    };

    const fn at(index: Index) -> Self {
        let index = index as usize;
        Self(if index < FIRST_OF_LIMITS { index } else { index + OF_LIMITS } as u16)
    }

    pub(super) fn of_limit(limit: Limit) -> Option<Self> {
        limit.field().map(|_| Self((FIRST_OF_LIMITS + limit_fields_before(limit as usize)) as u16))
    }

    /// One more than the highest index that a field can have.
    pub(super) const INDEX_LIMIT: usize = Self::ALL.len() + MAX_DATA_FIELDS;

    /// [`Self::ALL`], then the `mna.op` fields of the built-in opcodes and of each configuration
    /// that this process has read.
    pub fn all() -> impl ExactSizeIterator<Item = Self> + Clone {
        (0..(Self::ALL.len() + DataField::count()) as u16).map(Self)
    }

    /// The field with this [`Self::index`].
    pub fn from_index(index: usize) -> Option<Self> {
        (index < Self::all().len()).then_some(Self(index as u16))
    }

    #[inline]
    pub(super) fn of_data(field: DataField) -> Self {
        Self(Self::ALL.len() as u16 + field.number)
    }

    /// It has none if it names action data.
    #[inline(always)]
    fn declaration(self) -> Option<&'static Declaration> {
        DECLARATIONS.get(self.index())
    }

    /// The field of [`Self::all`] with this name.
    pub fn from_name(name: &str) -> Option<Self> {
        Some(match name {
            // Wireshark's protocol has a hyphen where its fields have an underscore.
            "mpls-echo" => Self::ECHO,
            // Its names for the columns, from version 4.2 on.
            "_ws.col.number" => Self::COLUMN_NUMBER,
            "_ws.col.cls_time" => Self::COLUMN_TIME,
            "_ws.col.def_src" => Self::COLUMN_SOURCE,
            "_ws.col.def_dst" => Self::COLUMN_DESTINATION,
            "_ws.col.protocol" => Self::COLUMN_PROTOCOL,
            "_ws.col.packet_length" => Self::COLUMN_LENGTH,
            "_ws.col.info" => Self::COLUMN_INFO,
            _ => return Self::all().find(|field| field.name() == name),
        })
    }

    /// Its place in [`Self::all`], which may change from one release to the next.
    #[inline]
    pub fn index(self) -> usize {
        self.0.into()
    }

    /// The name, such as `mna.opcode`.
    pub fn name(self) -> &'static str {
        self.declaration()
            .map_or_else(|| DataField::name_of(self.index() - Self::ALL.len()), |it| it.name)
    }

    /// What it is, in a few words.
    #[inline(always)]
    pub fn title(self) -> &'static str {
        self.declaration().map_or_else(|| &self.name()[DATA_FIELD_PREFIX.len()..], |it| it.title)
    }

    /// What it holds.
    #[inline(always)]
    pub fn kind(self) -> Kind {
        self.declaration().map_or(Kind::Number(64), |it| it.kind)
    }

    /// The fixed name of one of its values, such as `HBH` for scope 1.
    #[inline(always)]
    pub fn value_name(self, value: u64) -> Option<&'static str> {
        let value = u8::try_from(value).ok()?;
        match self {
            Self::MNA_NAS_SCOPE => (value < 4).then(|| Scope::from_bits(value.into()).name()),
            Self::ECHO_MSG_TYPE => MessageType(value).name(),
            Self::ECHO_RETURN_CODE | Self::DD_MAP_RETURN_CODE => ReturnCode(value).name(),
            _ => None,
        }
    }

    /// Whether its values depend on what other frames teach about the network.
    pub fn needs_network(self) -> bool {
        matches!(self.section(), Section::Marks | Section::Findings) || self == Self::COLUMN_INFO
    }

    /// Whether its value depends on which earlier frames were printed.
    pub(crate) fn depends_on_display(self) -> bool {
        self == Self::FRAME_TIME_DELTA_DISPLAYED
    }

    /// Whether it belongs to the frame as a whole, or to a link header.
    pub(crate) fn is_of_link(self) -> bool {
        matches!(self.section(), Section::Frame | Section::Link)
    }

    /// The field that occurs as often as Wireshark's of this name: its `mpls` is one entry.
    pub(crate) fn as_in_wireshark(self) -> Self {
        if self == Self::MPLS { Self::MPLS_ENTRY } else { self }
    }

    /// The protocol that it is a part of. Post-stack headers and findings count as protocols.
    pub(super) fn layer_field(self) -> Option<Self> {
        let Some(before) = Self::ALL.get(..=self.index()) else { return Some(Self::MNA) };
        let before = before.iter().rev().copied();
        before.take_while(|field| field.section() == self.section()).find(|&field| {
            field.kind() == Kind::Protocol || matches!(field, Self::MNA_PSMH | Self::MNA_LINT)
        })
    }

    /// Whether it only repeats or sums up other fields, so that a tree leaves it out.
    #[inline(always)]
    pub fn is_hidden(self) -> bool {
        matches!(self.section(), Section::Columns | Section::Undecoded)
            || matches!(
                self,
                Self::FRAME_TIME
                    | Self::FRAME_PROTOCOLS
                    | Self::ETH_ADDR
                    | Self::IP_ADDR
                    | Self::IPV6_ADDR
                    | Self::UDP_PORT
                    | Self::TCP_PORT
                    | Self::MNA
                    | Self::MNA_ERROR
            )
    }

    #[inline(always)]
    pub(super) fn section(self) -> Section {
        self.declaration().map_or(Section::ActionData, |it| it.section)
    }
}

impl fmt::Debug for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
