//! The part of libpcap's C interface that we use, loaded at run time so that building and
//! reading files need neither the library nor its headers.

use std::ffi::{CStr, c_char, c_int, c_uint, c_void};
use std::sync::OnceLock;

use libloading::Library;

use crate::capture::error::{ErrorKind, Fault};
use crate::os;

/// Debian keeps an old name for the same interface.
const LIBRARY_NAMES: &[&str] = if cfg!(windows) {
    &[r"Npcap\wpcap.dll"]
} else if cfg!(target_os = "macos") {
    &["/usr/lib/libpcap.A.dylib"]
} else {
    &["libpcap.so.1", "libpcap.so.0.8", "libpcap.so"]
};

pub(super) const ERROR: c_int = -1;
pub(super) const ERROR_NO_SUCH_DEVICE: c_int = -5;
pub(super) const ERROR_PERM_DENIED: c_int = -8;
pub(super) const ERROR_IFACE_NOT_UP: c_int = -9;
pub(super) const ERROR_PROMISC_PERM_DENIED: c_int = -11;
pub(super) const TSTAMP_PRECISION_NANO: c_int = 1;
pub(super) const DIRECTION_IN: c_int = 1;
pub(super) const NETMASK_UNKNOWN: u32 = u32::MAX;
pub(super) const IF_LOOPBACK: u32 = 1;
pub(super) const IF_UP: u32 = 2;
pub(super) const IF_RUNNING: u32 = 4;

/// Room for a message: `PCAP_ERRBUF_SIZE` bytes.
pub(super) struct ErrorBuffer([u8; 256]);

impl ErrorBuffer {
    pub(super) fn new() -> Self {
        Self([0; _])
    }

    pub(super) fn as_mut_ptr(&mut self) -> *mut c_char {
        self.0.as_mut_ptr().cast()
    }

    pub(super) fn text(&self) -> String {
        CStr::from_bytes_until_nul(&self.0).unwrap_or_default().to_string_lossy().into_owned()
    }
}

/// `pcap_t`
pub(super) type Pcap = c_void;

/// `struct pcap_pkthdr`
#[repr(C)]
pub(super) struct PacketHeader {
    pub time: libc::timeval,
    pub captured: u32,
    pub length: u32,
}

/// `struct pcap_stat`
#[derive(Default)]
#[repr(C)]
pub(super) struct Statistics {
    pub received: c_uint,
    pub dropped: c_uint,
    pub dropped_by_interface: c_uint,
    /// Npcap has three more counts.
    _more: [c_uint; 3],
}

/// `struct bpf_program`
#[repr(C)]
pub(super) struct Program {
    pub length: c_uint,
    pub instructions: *mut c_void,
}

/// `pcap_if_t`
#[repr(C)]
pub(super) struct Device {
    pub next: *const Device,
    pub name: *const c_char,
    pub description: *const c_char,
    pub addresses: *const Address,
    pub flags: u32,
}

/// The start of `pcap_addr_t`.
#[repr(C)]
pub(super) struct Address {
    pub next: *const Address,
    pub address: *const libc::sockaddr,
}

/// Declares each function once, as a field and as a symbol to look up.
macro_rules! functions {
    ($($(#[$only:meta])? $name:ident($($argument:ty),*) $(-> $result:ty)?;)*) => {
        /// libpcap's functions. All of them exist since version 1.5.
        pub(super) struct Api {
            $($(#[$only])? pub $name: unsafe extern "C" fn($($argument),*) $(-> $result)?,)*
            _library: Library,
        }

        impl Api {
            fn bind(library: Library) -> Result<Self, libloading::Error> {
                Ok(Self {
                    // SAFETY: each type is the function's prototype in <pcap/pcap.h>, and the
                    // library stays loaded for as long as the pointers beside it.
                    $($(#[$only])? $name: *unsafe { library.get(stringify!($name)) }?,)*
                    _library: library,
                })
            }
        }
    };
}

functions! {
    pcap_create(*const c_char, *mut c_char) -> *mut Pcap;
    pcap_set_snaplen(*mut Pcap, c_int) -> c_int;
    pcap_set_promisc(*mut Pcap, c_int) -> c_int;
    pcap_set_immediate_mode(*mut Pcap, c_int) -> c_int;
    pcap_set_buffer_size(*mut Pcap, c_int) -> c_int;
    pcap_set_tstamp_precision(*mut Pcap, c_int) -> c_int;
    pcap_activate(*mut Pcap) -> c_int;
    pcap_setnonblock(*mut Pcap, c_int, *mut c_char) -> c_int;
    pcap_setdirection(*mut Pcap, c_int) -> c_int;
    pcap_datalink(*mut Pcap) -> c_int;
    #[cfg(unix)] pcap_get_selectable_fd(*mut Pcap) -> os::Waitable;
    #[cfg(windows)] pcap_getevent(*mut Pcap) -> os::Waitable;
    pcap_compile(*mut Pcap, *mut Program, *const c_char, c_int, u32) -> c_int;
    pcap_setfilter(*mut Pcap, *mut Program) -> c_int;
    pcap_freecode(*mut Program);
    pcap_next_ex(*mut Pcap, *mut *const PacketHeader, *mut *const u8) -> c_int;
    pcap_inject(*mut Pcap, *const c_void, usize) -> c_int;
    pcap_stats(*mut Pcap, *mut Statistics) -> c_int;
    pcap_geterr(*mut Pcap) -> *const c_char;
    pcap_statustostr(c_int) -> *const c_char;
    pcap_close(*mut Pcap);
    pcap_findalldevs(*mut *mut Device, *mut c_char) -> c_int;
    pcap_freealldevs(*mut Device);
}

impl Api {
    /// Loads libpcap, once.
    pub(super) fn get() -> Result<&'static Self, Fault> {
        static API: OnceLock<Result<Api, Fault>> = OnceLock::new();
        API.get_or_init(|| Self::load(LIBRARY_NAMES)).as_ref().map_err(Fault::clone)
    }

    fn load(names: &[&str]) -> Result<Self, Fault> {
        // SAFETY: libpcap's initialisers and finalisers ask nothing of the caller.
        let library = names.iter().find_map(|&name| unsafe { os::load_library(name) });
        let problem = match library.map(Self::bind) {
            Some(Ok(api)) => return Ok(api),
            Some(Err(_)) => "the installed one is too old",
            None => "it is not installed",
        };
        let (library, remedy) = if cfg!(windows) {
            ("Npcap", "get it from https://npcap.com, or with Wireshark's installer")
        } else {
            ("libpcap 1.5 or later", "run `apt install libpcap0.8` or `dnf install libpcap`")
        };
        let cause = format!("live capture needs {library}, and {problem}; {remedy}");
        Err(Fault::new(ErrorKind::NoLibpcap, cause))
    }
}

/// Copies a C string, if there is one.
///
/// # Safety
///
/// `text` is null or points to a NUL-terminated string.
pub(super) unsafe fn copy_text(text: *const c_char) -> Option<String> {
    // SAFETY: it is not null, and the caller promises the rest.
    (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned())
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_missing_library_names_the_package() {
        let error = Api::load(&["/nonexistent/libpcap.so.1"]).err().unwrap().named("eth0");
        assert_eq!(error.kind(), ErrorKind::NoLibpcap);
        assert!(error.to_string().contains("apt install libpcap0.8"), "{error}");
    }
}
