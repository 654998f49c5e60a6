//! Temporary files and folders, which are removed even if the process ends without unwinding.

use std::io;
use std::path::{Path, PathBuf};

use crate::base::system::Cleanup;

/// A path that is removed, with all below it, when this is dropped.
#[derive(Debug)]
pub struct Temporary {
    path: PathBuf,
    _cleanup: Cleanup,
}

impl Temporary {
    /// A new folder in the system's place for them.
    pub fn folder() -> io::Result<Temporary> {
        let make = || Ok(((), tempfile::Builder::new().prefix("coordsynth-").tempdir()?.keep()));
        Self::register(make).map(|((), folder)| folder)
    }

    /// A new file in `folder`, with the permissions that any new file gets.
    pub fn file(folder: &Path) -> io::Result<(std::fs::File, Temporary)> {
        Self::register(|| {
            Ok(tempfile::Builder::new().make_in(folder, |name| std::fs::File::create_new(name))?.keep()?)
        })
    }

    fn register<T>(make: impl FnOnce() -> io::Result<(T, PathBuf)>) -> io::Result<(T, Temporary)> {
        let removal = |(_, path): &(T, PathBuf)| {
            let path = path.clone();
            move || remove(&path)
        };
        let ((handle, path), _cleanup) = Cleanup::after(make, removal)?;
        Ok((handle, Temporary { path, _cleanup }))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        remove(&self.path);
    }
}

fn remove(path: &Path) {
    // It may have been renamed, and a failure only leaves litter.
    let _ = std::fs::remove_file(path).or_else(|_| std::fs::remove_dir_all(path));
}
