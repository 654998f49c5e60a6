//! A tool's processes, which all end when their [`ProcessTree`] is dropped.
//!
//! Ending a process group is not enough: BoSy's solvers sit in groups of their own.
//! So the tool leads a new session, and on Linux it also adopts its orphans. Its
//! processes are then those in its session and their descendants, and no others.

use std::io;
use std::process::ExitStatus;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use crate::base::system::Cleanup;

pub struct ProcessTree {
    handle: duct::Handle,
    leaders: Leaders,
    #[cfg(unix)]
    family: unix::Family,
    _cleanup: Cleanup,
}

/// The sessions that are still to be ended. Whoever ends them holds the lock, since only it knows their orphans.
type Leaders = Arc<Mutex<Vec<u32>>>;

/// The time that a tool gets to end by itself, and the same when this process is about to end.
const GRACE: Duration = Duration::from_millis(350);
const HURRIED_GRACE: Duration = Duration::from_millis(50);

impl ProcessTree {
    pub fn start(command: &duct::Expression) -> io::Result<Self> {
        #[cfg(unix)]
        let command = command.before_spawn(unix::isolate);
        let start = || command.unchecked().start().map(|handle| (Arc::new(Mutex::new(handle.pids())), handle));
        let ending = |(leaders, _): &(Leaders, _)| {
            let leaders = leaders.clone();
            move || end_sessions(&leaders, HURRIED_GRACE)
        };
        let ((leaders, handle), _cleanup) = Cleanup::after(start, ending)?;
        Ok(ProcessTree {
            #[cfg(unix)]
            family: unix::Family::of(handle.pids()[0]),
            handle,
            leaders,
            _cleanup,
        })
    }

    /// The resident bytes of all its processes. Only Unix can tell.
    pub fn memory(&mut self) -> u64 {
        #[cfg(unix)]
        return self.family.memory();
        #[cfg(not(unix))]
        0
    }

    /// How the first process ended, or `None` if it still runs after `patience`.
    pub fn wait(&self, patience: Duration) -> io::Result<Option<ExitStatus>> {
        Ok(self.handle.wait_timeout(patience)?.map(|output| output.status))
    }
}

impl Drop for ProcessTree {
    fn drop(&mut self) {
        end_sessions(&self.leaders, GRACE);
        // Failing here means that it is gone already.
        let _ = self.handle.kill().and_then(|()| self.handle.wait_timeout(Duration::from_secs(1)));
    }
}

#[cfg_attr(not(unix), allow(unused_variables))]
fn end_sessions(leaders: &Leaders, grace: Duration) {
    for leader in leaders.lock().unwrap_or_else(PoisonError::into_inner).drain(..) {
        #[cfg(unix)]
        unix::end_session(leader, grace);
    }
}

#[cfg(unix)]
mod unix {
    use std::collections::BTreeSet;
    use std::io;
    use std::os::unix::process::CommandExt;
    use std::process::Command;
    use std::time::{Duration, Instant};

    use sysinfo::{Pid, ProcessRefreshKind, ProcessStatus, ProcessesToUpdate, Signal, System};

    pub fn isolate(command: &mut Command) -> io::Result<()> {
        // SAFETY: between fork and exec the hook makes only system calls that are async-signal-safe.
        unsafe {
            command.pre_exec(|| {
                #[cfg(target_os = "linux")]
                {
                    libc::prctl(libc::PR_SET_CHILD_SUBREAPER, 1 as libc::c_ulong);
                    libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL as libc::c_ulong);
                }
                if libc::setsid() == -1 { Err(io::Error::last_os_error()) } else { Ok(()) }
            });
        }
        Ok(())
    }

    /// Asks first, so that a launcher such as `srun` can cancel its job, and then insists.
    pub fn end_session(leader: u32, grace: Duration) {
        let mut family = Family::of(leader);
        family.freeze();
        family.send(Signal::Term);
        family.send(Signal::Continue);
        let start = Instant::now();
        while !family.members.is_empty() && start.elapsed() < grace {
            std::thread::sleep(Duration::from_millis(10));
            family.update();
        }
        if !family.members.is_empty() {
            family.freeze();
            family.send(Signal::Kill);
        }
    }

    pub struct Family {
        system: System,
        session: Pid,
        /// Those that were alive at the last look.
        members: BTreeSet<Pid>,
    }

    impl Family {
        pub fn of(leader: u32) -> Self {
            Family { system: System::new(), session: Pid::from_u32(leader), members: BTreeSet::new() }
        }

        pub fn memory(&mut self) -> u64 {
            self.update();
            let members = Vec::from_iter(self.members.iter().copied());
            let memory = ProcessRefreshKind::nothing().without_tasks().with_memory();
            self.system.refresh_processes_specifics(ProcessesToUpdate::Some(&members), true, memory);
            members.iter().filter_map(|&member| self.system.process(member)).map(|process| process.memory()).sum()
        }

        /// Looks again, and says whether there are new members.
        fn update(&mut self) -> bool {
            let nothing_more = ProcessRefreshKind::nothing().without_tasks();
            self.system.refresh_processes_specifics(ProcessesToUpdate::All, true, nothing_more);
            let mut living: Vec<_> = self.system.processes().values().collect();
            living.retain(|process| process.status() != ProcessStatus::Zombie);
            self.members.retain(|&member| living.iter().any(|process| process.pid() == member));
            let before = self.members.len();
            let in_session = living.iter().filter(|process| process.session_id() == Some(self.session));
            self.members.extend(in_session.map(|process| process.pid()));
            while let Some(child) = living.iter().find(|process| {
                !self.members.contains(&process.pid()) && process.parent().is_some_and(|p| self.members.contains(&p))
            }) {
                self.members.insert(child.pid());
            }
            self.members.len() > before
        }

        /// Stops all members. A stopped process cannot fork, so none is missed.
        fn freeze(&mut self) {
            self.send(Signal::Stop);
            while self.update() {
                self.send(Signal::Stop);
            }
        }

        fn send(&self, signal: Signal) {
            for process in self.members.iter().filter_map(|&member| self.system.process(member)) {
                process.kill_with(signal);
            }
        }
    }
}
