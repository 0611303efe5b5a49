mod round_trip;
mod safety;
