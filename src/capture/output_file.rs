//! A capture file that appears whole or not at all.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::batch::BATCH_BYTES;
use super::input::is_standard_stream;
use super::{Error, Frame, Writer};
use crate::os;

/// As many symbolic links as Linux follows.
const MAX_LINKS: usize = 40;

/// Writes pcapng to a path. Until [`finish`](Self::finish) the frames go to a temporary file
/// beside it, so a failure leaves what was there before.
#[derive(Debug)]
pub struct OutputFile {
    name: String,
    writer: Writer<BufWriter<File>>,
    /// None for a stream, which is written directly.
    replacement: Option<Replacement>,
}

#[derive(Debug)]
struct Replacement {
    temporary: TempPath,
    target: PathBuf,
}

impl OutputFile {
    /// Starts the file. Standard output (`-`), devices and FIFOs are written directly.
    ///
    /// # Errors
    ///
    /// If the path or its directory cannot be written.
    pub fn create(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let name = if is_standard_stream(path) {
            "standard output".into()
        } else {
            path.to_string_lossy()
        };
        let fail = |error| Error::io(&name, error);
        let (file, replacement) = open(path).map_err(fail)?;
        let writer = Writer::new(BufWriter::with_capacity(BATCH_BYTES, file)).map_err(fail)?;
        Ok(Self { name: name.into_owned(), writer, replacement })
    }

    /// Appends a packet, as [`Writer::write`] does.
    ///
    /// # Errors
    ///
    /// If the disk is full or the pipe closed, for example.
    pub fn write(&mut self, frame: &Frame<'_>) -> Result<(), Error> {
        self.writer.write(frame).map_err(|error| Error::io(&self.name, error))
    }

    /// Passes on what is buffered, for a reader at the other end of a pipe.
    ///
    /// # Errors
    ///
    /// As for [`write`](Self::write).
    pub fn flush(&mut self) -> Result<(), Error> {
        self.writer.flush().map_err(|error| Error::io(&self.name, error))
    }

    /// Completes the file and puts it in place. Dropping it instead discards it.
    ///
    /// # Errors
    ///
    /// If the last write or the renaming fails.
    pub fn finish(self) -> Result<(), Error> {
        let fail = |error| Error::io(&self.name, error);
        self.writer.finish().map_err(fail)?;
        let Some(Replacement { temporary, target }) = self.replacement else { return Ok(()) };
        temporary.persist(target).map_err(|failure| fail(failure.error))
    }
}

fn open(path: &Path) -> io::Result<(File, Option<Replacement>)> {
    if is_standard_stream(path) {
        return Ok((os::unbuffered(io::stdout())?, None));
    }
    // Opening what is there also honours its write protection, which a rename would not.
    let old_permissions = match OpenOptions::new().write(true).open(path) {
        Ok(file) if os::is_regular(&file)? => Some(file.metadata()?.permissions()),
        Ok(stream) => return Ok((stream, None)),
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        Err(error) => return Err(error),
    };
    let target = follow_links(path);
    let directory = target.parent().unwrap_or(Path::new("."));
    let created = os::file_builder(old_permissions.as_ref())
        .prefix(".mnascope-")
        .tempfile_in(directory)
        .map_err(|error| {
            // tempfile's own message names a file that the user never asked for.
            let cause = format!("cannot create a file in its directory: {}", error.kind());
            io::Error::new(error.kind(), cause)
        })?;
    let (file, temporary) = created.into_parts();
    if let Some(permissions) = old_permissions {
        // Undoes the umask. A file system without modes may refuse, and is none the worse.
        let _ = file.set_permissions(permissions);
    }
    Ok((file, Some(Replacement { temporary, target })))
}

/// The file that a write to `path` would reach, whether or not it exists yet.
fn follow_links(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(link) = fs::read_link(&path) else { break };
        path.pop();
        path.push(link);
    }
    path
}

/// Whether an input `a` and an output `b` are one existing file, through links of either kind.
///
/// `-` is standard input as `a`, and standard output as `b`. Sockets and character devices never
/// match: what is written to them does not replace what is read.
#[doc(hidden)]
pub fn same_file(a: &Path, b: &Path) -> bool {
    let id = |path: &Path, standard_stream: fn() -> io::Result<File>| {
        if is_standard_stream(path) {
            os::file_id(&standard_stream().ok()?)
        } else {
            os::path_id(path)
        }
    };
    let input = id(a, || os::unbuffered(io::stdin()));
    input.is_some() && input == id(b, || os::unbuffered(io::stdout()))
}
