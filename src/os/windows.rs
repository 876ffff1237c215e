//! Windows.

use std::ffi::{c_int, c_ushort};
use std::fs::{File, Permissions};
use std::io::{self, Cursor, Read};
use std::os::windows::fs::FileExt as _;
use std::os::windows::io::{AsHandle, RawHandle};
use std::path::{Component, Path, Prefix};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;
use std::{env, thread};

use libloading::Library;
use libloading::os::windows::{self as loader, LOAD_WITH_ALTERED_SEARCH_PATH};
use winapi_util::console::Console;
use winapi_util::{Handle, file};

use super::{FileId, STOP_CHECK_INTERVAL};

/// The signals that ask a program to finish its work.
pub(crate) const STOP_SIGNALS: &[c_int] = &[libc::SIGINT, libc::SIGTERM];
/// The signal of the key that ends a program at once: `SIGBREAK`.
pub(crate) const QUIT_SIGNAL: c_int = 21;

pub(crate) const AF_INET: c_ushort = 2;
pub(crate) const AF_INET6: c_ushort = 23;

/// Opens a file, pipe or device for reading.
pub(crate) fn open(path: &Path) -> io::Result<File> {
    // Windows says of a directory that access is denied.
    File::open(path)
        .map_err(|error| if path.is_dir() { io::ErrorKind::IsADirectory.into() } else { error })
}

/// A standard stream without the standard library's buffer.
pub(crate) fn unbuffered(stream: impl AsHandle) -> io::Result<File> {
    Ok(stream.as_handle().try_clone_to_owned()?.into())
}

/// The standard library takes a pipe for a file, and fails on a device.
pub(crate) fn is_regular(file: &File) -> io::Result<bool> {
    Ok(file::typ(file)?.is_disk())
}

/// None for a pipe or device: what is written there does not replace what is read.
pub(crate) fn file_id(file: &File) -> Option<FileId> {
    let information = is_regular(file).ok()?.then(|| file::information(file))?.ok()?;
    Some((information.volume_serial_number(), information.file_index()))
}

/// As [`file_id`], without disturbing whoever waits at a pipe's other end.
pub(crate) fn path_id(path: &Path) -> Option<FileId> {
    if let Some(Component::Prefix(prefix)) = path.components().next()
        && let Prefix::DeviceNS(device) = prefix.kind()
        && device.eq_ignore_ascii_case("pipe")
    {
        return None;
    }
    file_id(Handle::from_path_any(path).ok()?.as_file())
}

/// Starts a temporary file that is to become an ordinary one. It inherits its directory's rights.
pub(crate) fn file_builder(_old: Option<&Permissions>) -> tempfile::Builder<'static, 'static> {
    tempfile::Builder::new()
}

/// Unix's reading and writing at an offset, except that these move the file's position.
pub(crate) trait FileExt {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize>;
    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()>;
    fn write_all_at(&self, bytes: &[u8], offset: u64) -> io::Result<()>;
}

impl FileExt for File {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        self.seek_read(buffer, offset)
    }

    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        let mut done = 0;
        while done < buffer.len() {
            match self.seek_read(&mut buffer[done..], offset + done as u64)? {
                0 => return Err(io::ErrorKind::UnexpectedEof.into()),
                count => done += count,
            }
        }
        Ok(())
    }

    fn write_all_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        let mut done = 0;
        while done < bytes.len() {
            match self.seek_write(&bytes[done..], offset + done as u64)? {
                0 => return Err(io::ErrorKind::WriteZero.into()),
                count => done += count,
            }
        }
        Ok(())
    }
}

/// A pipe or device. Each quiet spell reads as an interruption.
///
/// Windows cannot wait on a pipe for a limited time, so a thread reads it. Once this value has gone,
/// the thread ends with its next read.
pub(crate) struct Stream {
    pieces: Receiver<io::Result<Vec<u8>>>,
    piece: Cursor<Vec<u8>>,
}

impl Stream {
    pub(crate) fn new(mut file: File) -> io::Result<Self> {
        const PIECE_BYTES: usize = 64 << 10;
        const PIECES_AHEAD: usize = 16;
        let (sender, pieces) = mpsc::sync_channel(PIECES_AHEAD);
        thread::Builder::new().spawn(move || {
            let mut buffer = vec![0; PIECE_BYTES];
            loop {
                let piece = file.read(&mut buffer).map(|count| buffer[..count].to_vec());
                let is_last = !piece.as_ref().is_ok_and(|bytes| !bytes.is_empty());
                if sender.send(piece).is_err() || is_last {
                    return;
                }
            }
        })?;
        Ok(Self { pieces, piece: Cursor::default() })
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.piece.position() == self.piece.get_ref().len() as u64 {
            self.piece = match self.pieces.recv_timeout(STOP_CHECK_INTERVAL) {
                Ok(piece) => Cursor::new(piece?),
                Err(RecvTimeoutError::Timeout) => return Err(io::ErrorKind::Interrupted.into()),
                Err(RecvTimeoutError::Disconnected) => return Ok(0),
            };
        }
        self.piece.read(buffer)
    }
}

/// What [`wait`] waits for.
pub(crate) type Waitable = RawHandle;

/// Waits until an event is set. False if the time ran out, and None if there is nothing to wait for.
pub(crate) fn wait(event: Waitable, timeout: Duration) -> io::Result<Option<bool>> {
    const WAIT_OBJECT_0: u32 = 0;
    const WAIT_TIMEOUT: u32 = 258;
    #[link(name = "kernel32")]
    unsafe extern "system" {
        // A bad handle only makes it fail.
        safe fn WaitForSingleObject(handle: isize, milliseconds: u32) -> u32;
    }
    // Null, or `INVALID_HANDLE_VALUE`.
    if matches!(event as isize, 0 | -1) {
        return Ok(None);
    }
    let milliseconds = timeout.as_micros().div_ceil(1000).try_into().unwrap_or(u32::MAX);
    match WaitForSingleObject(event as isize, milliseconds) {
        WAIT_OBJECT_0 => Ok(Some(true)),
        WAIT_TIMEOUT => Ok(Some(false)),
        _ => Err(io::Error::last_os_error()),
    }
}

/// Loads a library from under `System32`, and never from the working directory or `PATH`.
///
/// # Safety
///
/// As for [`Library::new`].
pub(crate) unsafe fn load_library(name: &str) -> Option<Library> {
    let path = Path::new(&env::var_os("SystemRoot")?).join("System32").join(name);
    // The flag finds the libraries that lie beside this one.
    // SAFETY: the caller vouches for the library.
    let library = unsafe { loader::Library::load_with_flags(&path, LOAD_WITH_ALTERED_SEARCH_PATH) };
    library.ok().map(Library::from)
}

/// Makes the terminals at standard output and error obey escape sequences. False if one cannot.
pub(crate) fn enable_escape_sequences() -> bool {
    let mut consoles = [Console::stdout(), Console::stderr()].into_iter().flatten();
    consoles.all(|mut console| console.set_virtual_terminal_processing(true).is_ok())
}
