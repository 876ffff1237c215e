//! A safe wrapper around one libpcap capture handle.

use std::ffi::{CString, c_int};
use std::ptr::{self, NonNull};
use std::time::Duration;
use std::{io, slice, thread};

use super::ffi::{self, Api, ErrorBuffer};
use crate::capture::clock::Resolution;
use crate::capture::error::{ErrorKind, Fault};
use crate::capture::format::portable_link_type;
use crate::capture::limits::{LIVE_BUFFER_BYTES, LIVE_SNAP_LENGTH};
use crate::capture::{Frame, LinkType};
use crate::os;

/// An activated handle that never blocks.
pub(super) struct Handle {
    api: &'static Api,
    pcap: NonNull<ffi::Pcap>,
    link: LinkType,
    resolution: Resolution,
}

// SAFETY: a handle is tied to no thread, and as it is not `Sync`, only one uses it at a time.
unsafe impl Send for Handle {}

impl Handle {
    pub(super) fn open(interface: &str, filter: Option<&str>) -> Result<Self, Fault> {
        let api = Api::get()?;
        // libpcap would take an empty name for some default interface.
        let name = CString::new(interface).ok().filter(|name| !name.is_empty());
        let name = name.ok_or_else(no_such_interface)?;
        let mut error = ErrorBuffer::new();
        // SAFETY: `name` is a C string, and `error` has the size that libpcap asks for.
        let pcap = unsafe { (api.pcap_create)(name.as_ptr(), error.as_mut_ptr()) };
        let pcap = NonNull::new(pcap).ok_or_else(|| failure("cannot capture", &error.text()))?;
        let mut handle =
            Self { api, pcap, link: LinkType::ETHERNET, resolution: Resolution::MICROSECONDS };
        handle.activate()?;
        if let Some(filter) = filter {
            handle.set_filter(filter)?;
        }
        // SAFETY: the handle is open, and `error` has the size that libpcap asks for.
        if unsafe { (api.pcap_setnonblock)(pcap.as_ptr(), 1, error.as_mut_ptr()) } < 0 {
            return Err(failure("cannot capture", &error.text()));
        }
        Ok(handle)
    }

    pub(super) fn link_type(&self) -> LinkType {
        self.link
    }

    pub(super) fn inbound_only(&mut self) -> Result<(), Fault> {
        // SAFETY: the handle is open.
        let status = unsafe { (self.api.pcap_setdirection)(self.pcap.as_ptr(), ffi::DIRECTION_IN) };
        self.check(status, "cannot leave out sent packets")
    }

    pub(super) fn send(&mut self, frame: &[u8]) -> Result<(), Fault> {
        let (bytes, length) = (frame.as_ptr().cast(), frame.len());
        // SAFETY: the handle is open, and libpcap reads `length` bytes, all within `frame`.
        let status = unsafe { (self.api.pcap_inject)(self.pcap.as_ptr(), bytes, length) };
        self.check(status, "cannot send")
    }

    /// The next packet that is waiting, if any, as frame `number`.
    pub(super) fn next_frame(&mut self, number: u64) -> Result<Option<Frame<'_>>, Fault> {
        let (mut header, mut data) = (ptr::null(), ptr::null());
        // SAFETY: the handle is open, and both out-pointers are valid.
        let status =
            unsafe { (self.api.pcap_next_ex)(self.pcap.as_ptr(), &raw mut header, &raw mut data) };
        if status != 1 {
            return self.check(status, "the capture failed").map(|()| None);
        }
        // SAFETY: on success both point to a packet of `captured` bytes that lasts until the next
        // call on this handle, which the borrow of `self` holds off.
        let (header, data) =
            unsafe { (&*header, slice::from_raw_parts(data, (*header).captured as usize)) };
        #[allow(clippy::useless_conversion, reason = "`time_t` has 32 bits on some targets")]
        let time = self.resolution.time(header.time.tv_sec.into(), header.time.tv_usec as u64);
        Ok(Some(Frame { time, length: header.length, ..Frame::new(number, self.link, data) }))
    }

    /// Waits until a packet may have arrived, for at most `timeout`.
    pub(super) fn wait(&self, timeout: Duration) -> io::Result<()> {
        #[cfg(unix)]
        let waitable = self.api.pcap_get_selectable_fd;
        #[cfg(windows)]
        let waitable = self.api.pcap_getevent;
        // SAFETY: the handle is open.
        if os::wait(unsafe { waitable(self.pcap.as_ptr()) }, timeout)?.is_none() {
            // Some capture cards cannot be polled.
            thread::sleep(timeout.min(Duration::from_millis(1)));
        }
        Ok(())
    }

    /// Packets lost by the kernel and by the interface, if libpcap can tell.
    pub(super) fn dropped(&mut self) -> Option<u64> {
        let mut counts = ffi::Statistics::default();
        // SAFETY: the handle is open, and `counts` is a `struct pcap_stat`.
        let status = unsafe { (self.api.pcap_stats)(self.pcap.as_ptr(), &raw mut counts) };
        (status == 0).then(|| u64::from(counts.dropped) + u64::from(counts.dropped_by_interface))
    }

    fn activate(&mut self) -> Result<(), Fault> {
        let (api, pcap) = (self.api, self.pcap.as_ptr());
        // SAFETY: the handle is open and not yet active, which is all that these calls need.
        let status = unsafe {
            (api.pcap_set_snaplen)(pcap, LIVE_SNAP_LENGTH);
            (api.pcap_set_buffer_size)(pcap, LIVE_BUFFER_BYTES);
            (api.pcap_set_promisc)(pcap, 1);
            (api.pcap_set_immediate_mode)(pcap, 1);
            if (api.pcap_set_tstamp_precision)(pcap, ffi::TSTAMP_PRECISION_NANO) == 0 {
                self.resolution = Resolution::NANOSECONDS;
            }
            (api.pcap_activate)(pcap)
        };
        match status {
            ffi::ERROR_NO_SUCH_DEVICE => return Err(no_such_interface()),
            ffi::ERROR_PERM_DENIED | ffi::ERROR_PROMISC_PERM_DENIED => return Err(no_permission()),
            ffi::ERROR_IFACE_NOT_UP => {
                let cause = if cfg!(target_os = "linux") {
                    "the interface is down; bring it up with `ip link set NAME up`"
                } else {
                    "the interface is down"
                };
                return Err(Fault::new(ErrorKind::Interface, cause));
            }
            // A positive status is a warning, such as that `any` cannot be promiscuous.
            _ => self.check(status, "cannot capture")?,
        }
        // SAFETY: the handle is open and active.
        self.link = portable_link_type(unsafe { (api.pcap_datalink)(pcap) } as u16);
        Ok(())
    }

    fn set_filter(&mut self, filter: &str) -> Result<(), Fault> {
        const OPTIMISE: c_int = 1;
        let (api, pcap) = (self.api, self.pcap.as_ptr());
        let text = CString::new(filter).map_err(|_| bad_filter(filter, "it has a NUL byte"))?;
        let mut program = ffi::Program { length: 0, instructions: ptr::null_mut() };
        // SAFETY: the handle is active, `text` is a C string, and `program` is ours to fill.
        let status = unsafe {
            (api.pcap_compile)(
                pcap,
                &raw mut program,
                text.as_ptr(),
                OPTIMISE,
                ffi::NETMASK_UNKNOWN,
            )
        };
        if status < 0 {
            return Err(bad_filter(filter, &self.message(status)));
        }
        // SAFETY: `program` was compiled above. libpcap copies it, so it is freed once, here.
        let status = unsafe {
            let status = (api.pcap_setfilter)(pcap, &raw mut program);
            (api.pcap_freecode)(&raw mut program);
            status
        };
        self.check(status, "cannot set the capture filter")
    }

    fn check(&self, status: c_int, what: &str) -> Result<(), Fault> {
        if status < 0 { Err(failure(what, &self.message(status))) } else { Ok(()) }
    }

    fn message(&self, status: c_int) -> String {
        // SAFETY: the handle is open. Both return C strings, which are copied at once.
        let text = unsafe {
            ffi::copy_text(match status {
                ffi::ERROR => (self.api.pcap_geterr)(self.pcap.as_ptr()),
                _ => (self.api.pcap_statustostr)(status),
            })
        };
        text.unwrap_or_default()
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        // SAFETY: the handle is open, and is never used again.
        unsafe { (self.api.pcap_close)(self.pcap.as_ptr()) }
    }
}

fn failure(what: &str, why: &str) -> Fault {
    Fault::new(ErrorKind::Interface, format!("{what}: {why}"))
}

fn no_such_interface() -> Fault {
    Fault::new(ErrorKind::NoSuchInterface, "no such interface; `mnascope dump -D` lists them")
}

fn no_permission() -> Fault {
    let remedy = if cfg!(windows) {
        "run as an administrator"
    } else if cfg!(target_os = "macos") {
        "use sudo, or install Wireshark's ChmodBPF"
    } else {
        "use sudo, or allow it once with `sudo setcap cap_net_raw+ep \"$(command -v mnascope)\"`"
    };
    Fault::new(ErrorKind::NoPermission, format!("no permission to capture; {remedy}"))
}

fn bad_filter(filter: &str, why: &str) -> Fault {
    let cause = format!(
        "bad capture filter {filter:?}: {why}; -f takes tcpdump's syntax, as in `mpls 16001` \
         (see `man pcap-filter`), and display filters go after -Y"
    );
    Fault::new(ErrorKind::BadFilter, cause)
}
