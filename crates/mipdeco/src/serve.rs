//! A controller that answers lines of JSON.

mod state_file;

use std::io::{BufRead, ErrorKind, Read, Write};
use std::path::Path;

use mipdeco_control::{Controller, Decision, Request};
use mipdeco_core::{Error, Monitor, Result};
use serde_json::json;

use self::state_file::StateFile;

/// Far more than the temperatures at a million nodes take.
const LONGEST_LINE: u64 = 1 << 27;

/// Takes a step for each line of the `input`, which is a JSON object with a measurement and forecasts, and writes the
/// [`Decision`] to the `output` as one line. A line that cannot be used is answered with an `error`, and changes
/// nothing. It ends with the input, when the output's reader has gone, or with the answer after an interrupt.
///
/// With a `state` file, the controller goes on from what that holds, and is saved there before each answer.
///
/// # Errors
///
/// [`Error::Input`] if the state file is not of this problem, or another process is using it. [`Error::Io`] if it cannot
/// be read or written at the start, or if the input or the output fails.
pub fn serve(
    controller: &mut Controller,
    state: Option<&Path>,
    mut input: impl BufRead + Send,
    mut output: impl Write + Send,
    monitor: &Monitor,
) -> Result<()> {
    controller.pool().in_pool(|| {
        let mut server = Server::start(controller, state)?;
        while monitor.check().is_ok()
            && let Some(request) = next_request(&mut input)?
        {
            let answer = request.and_then(|request| server.answer(&request, monitor));
            let line = answer.unwrap_or_else(|error| server.refusal(&error)) + "\n";
            match output.write_all(line.as_bytes()).and_then(|()| output.flush()) {
                Err(error) if error.kind() == ErrorKind::BrokenPipe => break,
                written => written.map_err(|source| Error::io("write", Path::new("the output"), source))?,
            }
        }
        if let Some(file) = server.file {
            file.close(server.controller, server.last_answer.as_deref());
        }
        Ok(())
    })
}

/// `None` at the end of the input. The inner error is the line's own.
fn next_request(input: &mut impl BufRead) -> Result<Option<Result<Request>>> {
    let failure = |source| Error::io("read", Path::new("the input"), source);
    let mut line = Vec::new();
    let length = input.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line).map_err(failure)? as u64;
    if length == LONGEST_LINE && !line.ends_with(b"\n") {
        input.skip_until(b'\n').map_err(failure)?;
        let fault = format!("it is longer than {} MiB", LONGEST_LINE >> 20);
        return Ok(Some(Err(Error::input("the line", fault, "end each object with a line break"))));
    }
    Ok((length > 0).then(|| Request::parse(&line)))
}

struct Server<'a> {
    controller: &'a mut Controller,
    file: Option<StateFile>,
    /// To the interval that was decided last, for a sender that has not received it.
    last_answer: Option<String>,
    /// For the next decision.
    notes: Vec<String>,
}

impl<'a> Server<'a> {
    fn start(controller: &'a mut Controller, state: Option<&Path>) -> Result<Self> {
        let mut notes = Vec::new();
        let mut file = state.map(StateFile::lock).transpose()?;
        let last_answer =
            file.as_mut().map(|file| file.restore(controller, &mut notes)).transpose()?.flatten();
        Ok(Self { controller, file, last_answer, notes })
    }

    fn answer(&mut self, request: &Request, monitor: &Monitor) -> Result<String> {
        let coming = self.controller.interval();
        match (request.interval, &self.last_answer) {
            (Some(asked), Some(answer)) if asked == coming - 1 => return Ok(answer.clone()),
            (Some(asked), _) if asked != coming => return Err(out_of_turn(asked, coming)),
            _ => {}
        }
        let mut decision = request.step(self.controller, monitor)?;
        decision.notes.append(&mut self.notes);
        let mut answer = spelled(&decision);
        // The plant needs its decision even if the disk is full.
        if let Some(Err(error)) = self.file.as_mut().map(|file| file.save(self.controller, Some(&answer))) {
            decision.notes.push(format!("this step is not saved: {error}"));
            answer = spelled(&decision);
        }
        Ok(self.last_answer.insert(answer).clone())
    }

    fn refusal(&self, error: &Error) -> String {
        let mut fields = json!({
            "error": error.to_string(),
            "kind": error.kind(),
            "next_interval": self.controller.interval(),
        });
        if let Error::Input { place, remedy, .. } = error {
            fields["place"] = place.as_str().into();
            fields["remedy"] = remedy.as_str().into();
        }
        fields.to_string()
    }
}

fn spelled(decision: &Decision) -> String {
    serde_json::to_string(decision).expect("plain data always serializes")
}

fn out_of_turn(asked: usize, coming: usize) -> Error {
    let remedy = match asked > coming {
        true => {
            "first send a line for each interval that was missed, with what was `applied` in the one before it"
        }
        false => "count on from there, or start a new controller without the old state file",
    };
    Error::input(format!("interval = {asked}"), format!("the next interval to decide is {coming}"), remedy)
}
