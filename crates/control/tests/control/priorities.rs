//! Which hard limit gives way when not all can be met.

use mipdeco_control::{Controller, Measurement};
use mipdeco_core::Status;

use crate::plant::{rooms, rooms_after, step};

/// Only the hall has a heater, and the den is warm enough only if the hall is far too hot. Returns the hall's highest
/// temperature, and the den's last.
fn extremes(intensity: &str, [of_floor, of_ceiling]: [u32; 2]) -> [f64; 2] {
    let rest = format!(
        "actuators.locations = [{{ intensity = {intensity} }}, {{ intensity = 1e-9 }}]
        objective = {{ final_weight = 0, price = 1 }}
        limits = [
            {{ name = 'floor', outputs = ['den'], min = 19, priority = {of_floor} }},
            {{ name = 'ceiling', outputs = ['hall'], max = 30, priority = {of_ceiling} }},
        ]"
    );
    let mut controller = Controller::new(&rooms(10, &rest), 4, &Default::default()).unwrap();
    let mut state = [20.0; 2];
    let mut highest = state[0];
    while controller.remaining() > 0 {
        let decision = step(&mut controller, Measurement::State(&state));
        assert_eq!(decision.verdict.status, Status::Infeasible);
        state = rooms_after(state, &decision.intensities);
        highest = highest.max(state[0]);
    }
    [highest, state[1]]
}

#[test]
fn a_limit_is_never_traded_for_one_of_a_lower_priority() {
    for intensity in ["{ min = 0, max = 12 }", "6"] {
        let [alike, _] = extremes(intensity, [0, 0]);
        let [kept, den] = extremes(intensity, [0, 1]);
        let [given_up, warmer_den] = extremes(intensity, [1, 0]);
        assert!(kept <= 30.0 * (1.0 + 1e-7) && alike > 30.1 && given_up > alike, "{kept} {alike} {given_up}");
        // Within the ceiling, the floor is still missed by as little as it can be.
        assert!(kept > 29.0 && den > 13.5 && warmer_den > den, "{kept} {den} {warmer_den}");
    }
}
