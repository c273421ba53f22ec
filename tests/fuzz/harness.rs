//! Runs one of the crate's fuzzing targets under libFuzzer, with limits on time and memory for each input.
//!
//! `FUZZ_TARGET` names it, and `FUZZ_FOLDER` is where its seeds and finds go. `FUZZ_SECONDS` ends the run.
//! All times are CPU time, so a busy machine or a pause changes nothing.

#![no_main]

use std::alloc::{GlobalAlloc, Layout, System};
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{LazyLock, Mutex};
use std::time::Duration;
use std::{env, fs, panic, process, ptr, thread};

use alibi::fuzz::{TARGETS, Target, is_panic_caught};
use libfuzzer_sys::{Corpus, fuzz_target};

const LONGEST_INPUT: Duration = Duration::from_secs(5);
const MOST_BYTES: usize = 256 << 20;

static TARGET: LazyLock<&Target> = LazyLock::new(|| {
    let name = env::var("FUZZ_TARGET").unwrap_or_default();
    TARGETS.iter().find(|target| target.name == name).unwrap_or_else(|| {
        println!("{}", TARGETS.each_ref().map(|target| target.name).join(" "));
        process::exit(2)
    })
});
static FOLDER: LazyLock<Option<PathBuf>> = LazyLock::new(|| env::var_os("FUZZ_FOLDER").map(PathBuf::from));
/// How often an input has begun or ended, so it is odd during one.
static STEPS: AtomicU64 = AtomicU64::new(0);
/// The place and the message of the last panic.
static PANIC: Mutex<[String; 2]> = Mutex::new([String::new(), String::new()]);

fuzz_target!(init: start(), |input: &[u8]| -> Corpus {
    STEPS.fetch_add(1, Relaxed);
    let outcome = panic::catch_unwind(|| TARGET.run(input));
    STEPS.fetch_add(1, Relaxed);
    if outcome.is_ok() {
        return Corpus::Keep;
    }
    keep_find(input);
    Corpus::Reject
});

fn start() {
    let target = *TARGET;
    if let Some(folder) = &*FOLDER {
        for (number, seed) in target.seeds().iter().enumerate() {
            fs::write(folder.join(format!("seeds/{number}")), seed).unwrap();
        }
    }
    panic::set_hook(Box::new(|panic| {
        if !is_panic_caught() {
            let place = panic.location().map(|at| format!("{}-{}", at.file().replace('/', "-"), at.line()));
            let place = place.unwrap_or_default();
            let short = place.rsplit("src-").next().unwrap_or_default();
            *PANIC.lock().unwrap() = [short.into(), panic.to_string()];
        }
    }));
    // On a stack of its own, libFuzzer's handler can save an input that overflows the usual one.
    let room = vec![0u8; 1 << 20].leak();
    let stack = libc::stack_t { ss_sp: room.as_mut_ptr().cast(), ss_flags: 0, ss_size: room.len() };
    // SAFETY: the memory is never freed or used otherwise.
    unsafe { libc::sigaltstack(&stack, ptr::null_mut()) };
    thread::spawn(watch_time);
}

/// Keeps the shortest input for each place that panics, and lets the fuzzing go on.
fn keep_find(input: &[u8]) {
    static SHORTEST: Mutex<BTreeMap<String, usize>> = Mutex::new(BTreeMap::new());
    let ([place, message], mut shortest) = (&*PANIC.lock().unwrap(), SHORTEST.lock().unwrap());
    let Some(folder) = &*FOLDER else {
        eprintln!("{message}");
        process::abort();
    };
    if shortest.get(place).is_none_or(|&length| input.len() < length) {
        shortest.insert(place.clone(), input.len());
        fs::write(folder.join(format!("finds/{place}")), input).unwrap();
        eprintln!("FIND {place}: {message}");
    }
}

fn cpu_time() -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the pointer is to a live value of the right type.
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

fn watch_time() {
    let end =
        env::var("FUZZ_SECONDS").map_or(Duration::MAX, |text| Duration::from_secs(text.parse().unwrap()));
    let (mut step, mut since) = (0, Duration::ZERO);
    loop {
        thread::sleep(Duration::from_millis(250));
        let (steps, now) = (STEPS.load(Relaxed), cpu_time());
        if steps != step || steps % 2 == 0 {
            (step, since) = (steps, now);
        } else if now - since > LONGEST_INPUT {
            eprintln!("FIND: an input takes more than {LONGEST_INPUT:?}");
            process::abort();
        }
        if now >= end {
            // SAFETY: it takes no pointer. On this signal, libFuzzer prints its figures and exits.
            unsafe { libc::raise(libc::SIGUSR1) };
        }
    }
}

/// Counts the bytes in use. Without a sanitizer, libFuzzer sees only memory that has been written to.
struct Limited(AtomicUsize);

#[global_allocator]
static ALLOCATOR: Limited = Limited(AtomicUsize::new(0));

// SAFETY: every request is passed on unchanged.
unsafe impl GlobalAlloc for Limited {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.take(layout.size());
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        self.take(layout.size());
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        self.0.fetch_sub(layout.size(), Relaxed);
        unsafe { System.dealloc(memory, layout) }
    }
}

impl Limited {
    fn take(&self, bytes: usize) {
        if self.0.fetch_add(bytes, Relaxed) + bytes > MOST_BYTES {
            self.0.store(0, Relaxed);
            eprintln!("FIND: an input takes more than {MOST_BYTES} bytes, with {bytes} at once");
            process::abort();
        }
    }
}
