//! The live line or the log on stderr, and Ctrl-C.

use std::io::IsTerminal;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use indicatif::{HumanCount, ProgressBar, ProgressStyle};
use mipdeco::{Event, Monitor};
use tracing::Level;
use tracing_subscriber::fmt::format::FmtSpan;

use crate::text::number;

/// Short work draws nothing.
const QUIET: Duration = Duration::from_millis(250);
const FRAME: Duration = Duration::from_millis(80);
/// One key press can arrive twice, through a parent process too. A second one counts only after this long.
const SECOND_INTERRUPT: Duration = Duration::from_secs(1);
const KILLED_BY_INTERRUPT: i32 = 130;

/// Clears its line when it is dropped.
pub struct Display {
    monitor: Monitor,
    line: Arc<Mutex<Line>>,
}

struct Line {
    bar: Option<ProgressBar>,
    started: Instant,
    next_frame: Instant,
}

impl Display {
    pub fn start(verbosity: u8) -> Self {
        start_log(verbosity);
        let started = Instant::now();
        let line = Arc::new(Mutex::new(Line { bar: None, started, next_frame: started + QUIET }));
        let drawn = Arc::clone(&line);
        // No worker waits for the terminal: an event that finds the line busy is dropped.
        let draw = move |event| _ = drawn.try_lock().map(|mut line| line.draw(event));
        let monitor = if verbosity == 0 && std::io::stderr().is_terminal() {
            Monitor::with_listener(draw)
        } else {
            Monitor::default()
        };
        interrupt_on_ctrl_c(monitor.clone());
        Self { monitor, line }
    }

    pub fn monitor(&self) -> &Monitor {
        &self.monitor
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        if let Some(bar) = self.line.lock().ok().and_then(|mut line| line.bar.take()) {
            bar.finish_and_clear();
        }
    }
}

impl Line {
    fn draw(&mut self, event: Event) {
        let now = Instant::now();
        if now < self.next_frame {
            return;
        }
        self.next_frame = now + FRAME;
        let bar = self.bar.get_or_insert_with(|| ProgressBar::no_length().with_elapsed(now - self.started));
        let (template, message) = match event {
            Event::Progress { work, done, total, .. } => {
                bar.update(|state| {
                    state.set_len(total);
                    state.set_pos(done);
                });
                ("{elapsed:>4} {msg} {bar:30} {pos}/{len}", work.to_owned())
            }
            Event::Search { incumbent, bound, nodes, .. } => {
                ("{elapsed:>4} {wide_msg}", search_line(incumbent, bound, nodes))
            }
            _ => return,
        };
        bar.set_style(ProgressStyle::with_template(template).expect("the templates are valid"));
        bar.set_message(message);
    }
}

/// For work that waits for its input, and has nothing to save: the first Ctrl-C ends the process.
pub fn start_without_display(verbosity: u8) {
    start_log(verbosity);
    _ = ctrlc::set_handler(|| std::process::exit(KILLED_BY_INTERRUPT));
}

fn start_log(verbosity: u8) {
    let level = match verbosity {
        0 => return,
        1 => Level::INFO,
        _ => Level::DEBUG,
    };
    let log = tracing_subscriber::fmt().with_max_level(level).with_target(false).with_writer(std::io::stderr);
    // A program that embeds the command may have a log of its own.
    _ = log
        .with_span_events(FmtSpan::NEW | FmtSpan::CLOSE)
        .with_timer(tracing_subscriber::fmt::time::uptime())
        .try_init();
}

fn search_line(incumbent: Option<f64>, bound: f64, nodes: u64) -> String {
    let none = || "none".to_owned();
    let bound = bound.is_finite().then_some(bound);
    let gap = incumbent
        .zip(bound)
        .map_or_else(none, |(best, bound)| format!("{:.2e}", mipdeco_core::relative_gap(best, bound)));
    let incumbent = incumbent.map_or_else(none, number);
    let bound = bound.map_or_else(none, number);
    let nodes = HumanCount(nodes);
    format!("incumbent {incumbent}  bound {bound}  gap {gap}  nodes {nodes}")
}

/// The first Ctrl-C asks the work to save what it has. A second one ends the process; the folder stays whole.
fn interrupt_on_ctrl_c(monitor: Monitor) {
    let mut first = None;
    // Without a handler, Ctrl-C still ends the process safely.
    _ = ctrlc::set_handler(move || {
        if first.get_or_insert_with(Instant::now).elapsed() > SECOND_INTERRUPT {
            std::process::exit(KILLED_BY_INTERRUPT);
        }
        monitor.interrupt();
    });
}
