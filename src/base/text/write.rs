//! Writing that loses nothing.
//!
//! A file is replaced in one step, a stream is added to, and an input is never an output.
//! Links are followed, so the file behind one is replaced and the link stays.

use std::fs::{File, Metadata, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::temporary::Temporary;
use crate::base::error::{Error, Result};
use crate::base::limits::Limits;

/// What a path leads to.
enum Target {
    /// A regular file, or nothing yet.
    File(PathBuf),
    /// A pipe, a terminal or a device, which must not be replaced.
    Device,
    /// A descriptor of this process, such as `/dev/stdout`. Opening that anew would lose its place in a file.
    Descriptor(i32),
}

impl Target {
    fn of(path: &Path) -> io::Result<Target> {
        const MOST_LINKS: usize = 40;
        if path == Path::new("-") {
            return Ok(Target::Descriptor(1));
        }
        let mut path = path.to_owned();
        for _ in 0..MOST_LINKS {
            if let Some(number) = descriptor_number(&path) {
                return Ok(Target::Descriptor(number));
            }
            if path.metadata().is_ok_and(|found| found.is_dir()) {
                return Err(io::Error::other("it is a folder"));
            }
            match path.read_link() {
                // The link of another process's pipe names no file, and yet can be opened.
                Ok(next) if !path.exists() || folder_of(&path).join(&next).exists() => {
                    path = folder_of(&path).join(next)
                }
                _ if path.exists() && !path.is_file() => return Ok(Target::Device),
                _ => return Ok(Target::File(path)),
            }
        }
        Err(io::Error::other("its links go round in a circle"))
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn descriptor_number(path: &Path) -> Option<i32> {
    let number = path.file_name()?.to_str()?.parse().ok().filter(|&number| number >= 0)?;
    let folder = folder_of(path).canonicalize().ok()?;
    let is_own = |own: &&str| Path::new(own).canonicalize().is_ok_and(|own| own == folder);
    ["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"].iter().any(is_own).then_some(number)
}

#[cfg(unix)]
fn duplicate(descriptor: i32) -> io::Result<File> {
    use std::os::fd::FromRawFd;
    // SAFETY: `fcntl` refuses a descriptor that is not open, and the copy that it makes has no other owner.
    match unsafe { libc::fcntl(descriptor, libc::F_DUPFD_CLOEXEC, 3) } {
        -1 => Err(io::Error::last_os_error()),
        copy => Ok(unsafe { File::from_raw_fd(copy) }),
    }
}

#[cfg(not(unix))]
fn duplicate(_: i32) -> io::Result<File> {
    Err(io::ErrorKind::Unsupported.into())
}

/// The file that will take the place of `target`, still empty.
fn successor(target: &Path) -> io::Result<(File, Temporary)> {
    let folder = folder_of(target);
    if !folder.is_dir() {
        return Err(io::Error::other(format!("no folder {}", folder.display())));
    }
    // Renaming would pass over a file's write protection.
    let old = target.exists().then(|| OpenOptions::new().write(true).open(target)?.metadata()).transpose()?;
    let (file, temporary) = Temporary::file(folder)?;
    if let Some(old) = old {
        file.set_permissions(old.permissions())?;
    }
    Ok((file, temporary))
}

fn cannot_write(path: &Path, cause: io::Error) -> Error {
    Error::input(format!("cannot write {}: {cause}", path.display()))
}

/// Finds fault with an output before a long run and not after it.
pub fn check_writable(path: &Path) -> Result<()> {
    let checked = Target::of(path).and_then(|target| match target {
        Target::File(target) => successor(&target).map(drop),
        Target::Descriptor(1) | Target::Device => Ok(()),
        Target::Descriptor(number) => duplicate(number).map(drop),
    });
    checked.map_err(|cause| cannot_write(path, cause))
}

/// Replaces a file in one step, so that a failure leaves the old contents whole. `-` is standard output.
///
/// A stream is added to, and it is no error if its reader has gone away.
pub fn write_atomically(path: &Path, contents: &[u8]) -> Result<()> {
    let written = Target::of(path).and_then(|target| match target {
        Target::Descriptor(1) => io::stdout().write_all(contents).and_then(|()| io::stdout().flush()),
        Target::Descriptor(number) => duplicate(number)?.write_all(contents),
        Target::Device => OpenOptions::new().write(true).open(path)?.write_all(contents),
        Target::File(target) => {
            let (mut file, temporary) = successor(&target)?;
            file.write_all(contents)?;
            file.sync_all()?;
            std::fs::rename(temporary.path(), target)
        }
    });
    match written {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => Err(cannot_write(path, cause)),
        _ => Ok(()),
    }
}

/// Fails if the file `input` is one of the run's outputs, under whatever name.
pub fn refuse_as_output(input: &Path, limits: &Limits) -> Result<()> {
    match limits.outputs.iter().find(|output| is_same_file(input, output)) {
        None => Ok(()),
        Some(output) => {
            let alias = if output == input { String::new() } else { format!(", {}", super::display_name(input)) };
            let message = format!("the output {} is one of the inputs{alias}", output.display());
            Err(Error::input(message).hint("give -o another name, so that the input is not overwritten"))
        }
    }
}

/// Only regular files count: a terminal may well be both input and output.
fn is_same_file(input: &Path, output: &Path) -> bool {
    let regular = |path: &Path, dash: i32| {
        let found =
            if path == Path::new("-") { duplicate(dash).and_then(|file| file.metadata()) } else { path.metadata() };
        found.ok().filter(Metadata::is_file)
    };
    match (regular(input, 0), regular(output, 1)) {
        #[cfg(unix)]
        (Some(one), Some(other)) => {
            use std::os::unix::fs::MetadataExt;
            (one.dev(), one.ino()) == (other.dev(), other.ino())
        }
        #[cfg(not(unix))]
        (Some(_), Some(_)) => input.canonicalize().ok() == output.canonicalize().ok(),
        _ => false,
    }
}
