#[cfg(unix)]
mod outputs;
mod round_trip;
mod safety;
