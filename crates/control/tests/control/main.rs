mod behaviour;
mod fallback;
mod plant;
mod rules;
