//! The child process: it limits itself, parses its standard input, and ends.

use std::io::{self, BufWriter, Read, Write};
use std::os::fd::RawFd;
use std::{env, fs, process};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::{MAILBOX_REQUEST, Piece, REQUEST, Unread, mailbox, parent, wire};

/// Call this first in `main`. In a process that [`crate::parse`] or [`mailbox::read`] started, it runs `parser` or
/// `reader` and does not return. In any other, it makes this program the one that is started.
pub fn serve_if_asked(
    parser: impl FnOnce(&[u8], &mut dyn FnMut(Piece)) -> Result<(), Unread>,
    reader: mailbox::Reader,
) {
    let mut arguments = env::args_os().skip(1);
    let Some(request) =
        arguments.next().filter(|first| first == REQUEST || first == MAILBOX_REQUEST)
    else {
        return parent::use_this_program();
    };
    close_inherited_files();
    let mut number = || arguments.next()?.to_str()?.parse().ok();
    let served = number().zip(number()).map(|(number, memory)| match request == REQUEST {
        true => limit(number, memory).and_then(|()| serve(parser)),
        // A file of any size is read, so the parent limits the time of each item instead.
        false => limit(u32::MAX.into(), memory).and_then(|()| mailbox::serve(reader, number)),
    });
    process::exit(if matches!(served, Some(Ok(()))) { 0 } else { 2 })
}

/// A parser reads hostile files, and must not reach whatever its parent had open, such as the store.
#[expect(unsafe_code, reason = "inherited file handles are known only by their numbers")]
fn close_inherited_files() {
    let handles = || {
        let all = fs::read_dir("/dev/fd").into_iter().flatten().flatten();
        all.filter_map(|handle| {
            Some((handle.file_name().to_str()?.parse::<RawFd>().ok()?, handle.path()))
        })
    };
    // The listing's own handle is among them, and is closed by now.
    for (number, path) in Vec::from_iter(handles()) {
        if number > 2 && path.symlink_metadata().is_ok() {
            // SAFETY: the handle is open. This process has one thread and has opened nothing yet, so no
            // value owns it.
            unsafe { rustix::io::close(number) };
        }
    }
}

fn limit(seconds: u64, memory: u64) -> io::Result<()> {
    // A core dump, or any other file, would hold plaintext.
    let limits = [
        (Resource::Cpu, seconds),
        (Resource::Core, 0),
        (Resource::Fsize, 0),
        (Resource::As, memory),
    ];
    for (resource, most) in limits {
        let most = Some(getrlimit(resource).current.map_or(most, |given| given.min(most)));
        let outcome = setrlimit(resource, Rlimit { current: most, maximum: most });
        // macOS refuses any useful limit on the address space.
        if cfg!(target_os = "linux") || resource != Resource::As {
            outcome?;
        }
    }
    Ok(())
}

fn serve(
    parser: impl FnOnce(&[u8], &mut dyn FnMut(Piece)) -> Result<(), Unread>,
) -> io::Result<()> {
    let (mut out, mut file) = (BufWriter::new(io::stdout().lock()), Vec::new());
    out.write_all(wire::GREETING).and_then(|()| out.flush())?;
    io::stdin().lock().read_to_end(&mut file)?;
    file.shrink_to_fit();
    // Each piece is sent at once, since the process may be killed before the next.
    let mut send = |piece: Option<&Piece>| {
        if wire::write(&mut out, piece).and_then(|()| out.flush()).is_err() {
            process::exit(2);
        }
    };
    if let Err(reason) = parser(&file, &mut |piece| send(Some(&piece))) {
        send(Some(&Piece::Unread(reason)));
    }
    send(None);
    Ok(())
}
