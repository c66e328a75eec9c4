//! Files in the state directory. They belong to its owner and nobody else, whoever writes them.

use std::{
    fs::{self, File, OpenOptions},
    io::{self, Read},
    os::unix::fs::{MetadataExt, OpenOptionsExt, fchown},
    path::Path,
};

pub fn read(path: &Path, most_bytes: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(most_bytes).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// A new file is never reached through a link, which root must not follow in another user's directory.
pub fn create(folder: &Path, name: &str) -> io::Result<File> {
    let file = OpenOptions::new()
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(folder.join(name))?;
    let (owner, writer) = (fs::metadata(folder)?, file.metadata()?.uid());
    if writer == 0 && owner.uid() != 0 {
        fchown(&file, Some(owner.uid()), Some(owner.gid()))?;
    }
    Ok(file)
}

/// Replaces a file durably and all at once.
pub fn replace(folder: &Path, name: &str, bytes: &[u8]) -> io::Result<()> {
    replace_from(folder, name, bytes)
}

pub fn replace_from(folder: &Path, name: &str, mut content: impl Read) -> io::Result<()> {
    let draft_name = format!("{name}.new");
    let draft = folder.join(&draft_name);
    if fs::symlink_metadata(&draft).is_ok_and(|left_over| left_over.is_file()) {
        fs::remove_file(&draft)?;
    }
    let mut file = create(folder, &draft_name)?;
    io::copy(&mut content, &mut file)?;
    file.sync_all()?;

    fs::rename(draft, folder.join(name))?;
    File::open(folder)?.sync_all()
}
