//! Lists the interfaces that libpcap can capture on.

use std::net::IpAddr;
use std::ptr;

use super::ffi::{self, Api, ErrorBuffer};
use crate::capture::error::{Error, ErrorKind, Fault};
use crate::os;

/// An interface that [`Live::open`](super::Live::open) accepts.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct InterfaceInfo {
    /// The name to open it by.
    pub name: String,
    /// libpcap's description, which few interfaces have.
    pub description: Option<String>,
    /// Its IPv4 and IPv6 addresses.
    pub addresses: Vec<IpAddr>,
    /// Whether it is administratively up.
    pub up: bool,
    /// Whether it can pass packets.
    pub running: bool,
    /// Whether it is a loopback interface.
    pub loopback: bool,
    /// Its Ethernet address, where the system tells it.
    pub(crate) mac: Option<[u8; 6]>,
    /// The system's number for it, or 0.
    pub(crate) index: u32,
}

/// Every interface, in libpcap's order: the likeliest first.
///
/// # Errors
///
/// If libpcap is missing or cannot make the list.
pub fn interfaces() -> Result<Vec<InterfaceInfo>, Error> {
    list().map_err(|fault| fault.named("cannot list interfaces"))
}

fn list() -> Result<Vec<InterfaceInfo>, Fault> {
    let api = Api::get()?;
    let (mut first, mut error) = (ptr::null_mut(), ErrorBuffer::new());
    // SAFETY: the out-pointer is valid, and `error` has the size that libpcap asks for.
    if unsafe { (api.pcap_findalldevs)(&raw mut first, error.as_mut_ptr()) } < 0 {
        return Err(Fault::new(ErrorKind::Interface, error.text()));
    }
    let mut found = Vec::new();
    // SAFETY: this is libpcap's own list. It is freed once, after all of it has been copied.
    unsafe {
        let mut next = first.cast_const();
        while let Some(device) = next.as_ref() {
            found.push(describe(device));
            next = device.next;
        }
        (api.pcap_freealldevs)(first);
    }
    Ok(found)
}

/// # Safety
///
/// `device` is in a list from `pcap_findalldevs` that has not been freed.
unsafe fn describe(device: &ffi::Device) -> InterfaceInfo {
    let (mut addresses, mut link) = (Vec::new(), None);
    // SAFETY: each pointer in such a list is null or valid.
    let (name, description) = unsafe {
        let mut next = device.addresses;
        while let Some(entry) = next.as_ref() {
            addresses.extend(ip_address(entry.address));
            link = link.or(link_address(entry.address));
            next = entry.next;
        }
        (ffi::copy_text(device.name), ffi::copy_text(device.description))
    };
    InterfaceInfo {
        name: name.unwrap_or_default(),
        description,
        addresses,
        up: device.flags & ffi::IF_UP != 0,
        running: device.flags & ffi::IF_RUNNING != 0,
        loopback: device.flags & ffi::IF_LOOPBACK != 0,
        mac: link.map(|(mac, _)| mac),
        index: link.map_or(0, |(_, index)| index),
    }
}

/// The Ethernet address and the interface index.
///
/// # Safety
///
/// As for [`ip_address`].
#[cfg(target_os = "linux")]
unsafe fn link_address(address: *const libc::sockaddr) -> Option<([u8; 6], u32)> {
    // SAFETY: the family says which structure is there.
    let link = unsafe {
        let is_link = libc::c_int::from(address.as_ref()?.sa_family) == libc::AF_PACKET;
        is_link.then(|| address.cast::<libc::sockaddr_ll>().read_unaligned())?
    };
    let mac = link.sll_addr.get(..link.sll_halen.into())?.try_into().ok()?;
    Some((mac, link.sll_ifindex.cast_unsigned()))
}

#[cfg(not(target_os = "linux"))]
unsafe fn link_address(_: *const libc::sockaddr) -> Option<([u8; 6], u32)> {
    None
}

/// # Safety
///
/// `address` is null or points to a whole socket address of the family that it states.
unsafe fn ip_address(address: *const libc::sockaddr) -> Option<IpAddr> {
    // SAFETY: the family says which structure is there. Every system has the address at this offset.
    unsafe {
        match address.as_ref()?.sa_family {
            os::AF_INET => Some(address.byte_add(4).cast::<[u8; 4]>().read().into()),
            os::AF_INET6 => Some(address.byte_add(8).cast::<[u8; 16]>().read().into()),
            _ => None,
        }
    }
}
