mod against_enumeration;
mod all_states;
mod checker;
mod generator;
mod pipeline;
mod thesis;
mod variants;
