//! The nonlinear equation and its linearisation, against analytic solutions, the linear path and finite differences.

use mipdeco_core::Monitor;
use mipdeco_linalg::dot;
use mipdeco_relax::nonlinear::{Local, Trajectory};

use crate::{controls, simulate, system};

const HEATER: &str = "actuators = { locations = [{ shape = '1 + x' }], intensity = { min = 0, max = 1e6 } }";
const BODIES: [&str; 4] = [
    "size = [1]\ncells = [10]",
    "size = [1, 1]\ncells = [6, 5]",
    "size = [1, 1, 1]\ncells = [3, 4, 2]",
    "mesh = 'square-10.msh'",
];

fn last(text: &str, v: f64) -> Vec<f64> {
    simulate(text, v).unwrap().snapshots.pop().unwrap().values
}

#[test]
fn a_manufactured_solution_converges_at_the_schemes_order() {
    let (u, u_t, u_x) = ("(2 + sin(t) * cos(2*x))", "(cos(t) * cos(2*x))", "(-2 * sin(t) * sin(2*x))");
    let conducted =
        format!("(1 + x) * ((1 + {u}^2 / 4) * -4 * ({u} - 2) + {u} / 2 * {u_x}^2) + (1 + {u}^2 / 4) * {u_x}");
    let source = format!("(1 + {u}) * ({u_t} + 0.5 * {u_x}) - ({conducted}) + {u}^3 / 10");
    let sides = format!("left.dirichlet = '{u}', all.flux = 0, right");
    let flux = format!("{sides}.flux = '2 * (1 + {u}^2 / 4) * {u_x} + {u}^2 - u^2'");
    let slope = format!("{sides}.robin = {{ coefficient = 'u', ambient = '{u} + {u_x} / {u}' }}");
    for (shape, velocity, boundary, scheme, order) in [
        ("size = [1]\ncells = [N]", "[0.5]", flux.clone(), "crank-nicolson", 2.0),
        ("size = [1, 1]\ncells = [N, 2]", "[0.5, 0]", slope, "crank-nicolson", 2.0),
        ("size = [1, 1, 1]\ncells = [N, 2, 2]", "[0.5, 0, 0]", flux.clone(), "crank-nicolson", 2.0),
        ("mesh = 'square-N.msh'", "[0.5, 0]", format!("all.dirichlet = '{u}'"), "crank-nicolson", 2.0),
        ("size = [1]\ncells = [200]", "[0.5]", flux, "implicit-euler", 1.0),
    ] {
        let [coarse, fine] = [10, 20].map(|n| {
            let text = format!(
                "time = {{ horizon = 1, steps = {n}, scheme = '{scheme}' }}\n{HEATER}\nobjective.final_target = '2 + sin(1) * cos(2*x)'
                [heat]\n{}\nconductivity = '(1 + x) * (1 + u^2 / 4)'\nheat_capacity = '1 + u'\nvelocity = {velocity}
                reaction = '-u^3 / 10'\nsource = '{source}'\ninitial = 2\nboundary = {{ {boundary} }}",
                shape.replace('N', &n.to_string())
            );
            simulate(&text, 0.0).unwrap().objective().sqrt()
        });
        assert!(((coarse / fine).log2() - order).abs() < 0.15, "{shape}: {coarse} {fine}");
    }
}

#[test]
fn an_insulated_body_holds_exactly_the_energy_put_in_across_a_latent_heat() {
    let enthalpy = |u: f64| 2.0 * u + 0.5 * u * u + 300.0 * (u.clamp(3.0, 3.01) - 3.0);
    for (body, scheme) in BODIES.into_iter().zip(["implicit-euler", "crank-nicolson"].into_iter().cycle()) {
        let text = format!(
            "time = {{ horizon = 2, steps = 8, scheme = '{scheme}' }}\n{HEATER}\nobjective.final_weight = 1\n[heat]\n{body}
            conductivity = '0.3 + u / 10'\nheat_capacity = '2 + u + if(3 < u < 3.01, 300, 0)'\ninitial = 1\nboundary.all.flux = 0"
        );
        let (norm, end) = (system(&text).unwrap().objective.norm, last(&text, 5.0));
        let held: f64 =
            norm.iter().map(|(mass, (node, _))| mass * (enthalpy(end[node]) - enthalpy(1.0))).sum();
        assert!(end.iter().any(|&u| u < 3.01) && end.iter().any(|&u| u > 3.01), "{end:?}");
        assert!((held / 10.0 - 1.0).abs() < 1e-11, "{body}: {held}");
    }
}

#[test]
fn a_latent_heat_is_stored_in_full_however_it_is_written() {
    // Each peak holds 90 between the start at 10 and the end. The rest of the 600 put in warms a capacity of 2.
    let peaks = [
        "if(347.2 < u + 273.15 < 347.23, 3000, 0)",
        "3000 * (abs(1.8 * u + 32 - 150) < 0.027)",
        "if(1 / 400.01 < 1 / (u + 300) < 1 / 400, 9000, 0)",
        "90 / (0.002 * sqrt(pi)) * exp(-((u + 273.15 - 391) / 0.002)^2)",
        "45 / 0.004 * (1 - tanh(u / 0.004 - 20000)^2)",
        "1500 * (tanh((u + 273 - 350) * 900) - tanh((u + 273 - 350.03) * 900))",
        "9000 * max(0, min(100 * u - 6100, 6102 - 100 * u))",
        "if(u + 273 < 340, 0, if(u + 273 < 340.01, 6000, if(u + 273 < 340.02, 3000, 0)))",
        "3000 * (mod(u + 200, 300) < 0.03)",
        "if(0 < u - 60 - 9 * x < 0.03, 3000, 0)",
    ];
    let lumped = "mesh = 'square-10.msh'\nmass_matrix = 'lumped'";
    for (peak, body) in peaks.into_iter().zip([lumped].into_iter().chain(BODIES).chain([BODIES[0]; 5])) {
        let text = format!(
            "time = {{ horizon = 3, steps = 3 }}\nactuators = {{ locations = [{{ shape = 1 }}], intensity = 200 }}
            objective.final_weight = 1\n[heat]\n{body}\nconductivity = 5\nheat_capacity = '2 + {peak}'
            initial = 10\nboundary.all.flux = 0"
        );
        let masses = system(&text).unwrap().objective.norm;
        let end = last(&text, 200.0);
        let mean: f64 = masses.iter().map(|(mass, (node, _))| mass * end[node]).sum();
        assert!((mean - 265.0).abs() < 1e-6, "{peak}: {mean}");
    }
}

#[test]
fn laws_that_are_linear_after_all_give_the_linear_solution() {
    for body in &BODIES[1..] {
        let text = |laws: &str| {
            format!(
                "time = {{ horizon = 1, steps = 5, scheme = 'crank-nicolson' }}\n{HEATER}\nobjective.final_weight = 1\n[heat]\n{body}\ninitial = 'x * y'\n{laws}"
            )
        };
        let linear = last(
            &text(
                "conductivity = '2 + t'\nheat_capacity = 3\nsource = 'x'\nboundary.all.convection = { coefficient = 4, ambient = 't' }",
            ),
            1.0,
        );
        for laws in [
            "conductivity = '2 + t + 0 * u'\nheat_capacity = '3 + 0 * u'\nreaction = 'x + 0 * u'\nboundary.all.flux = '4 * (t - u)'",
            "conductivity = '2 + t'\nheat_capacity = 3\nreaction = 'x'\nboundary.all.neumann = '4 * (t - u) / (2 + t)'",
        ] {
            assert!(
                last(&text(laws), 1.0).iter().zip(&linear).all(|(a, b)| (a - b).abs() < 1e-12),
                "{body} {laws}"
            );
        }
    }
}

#[test]
fn a_thin_plate_cools_by_radiation_as_the_analytic_solution_does_on_either_scale() {
    // With surroundings at absolute zero, T⁻³ grows by 3·ε·σ·(area / capacity) a second.
    let exact =
        (1000.0_f64.powi(-3) + 3.0 * 0.8 * 5.670374419e-8 * 2.0 / (4e6 * 0.002) * 100.0).powf(-1.0 / 3.0);
    for (unit, zero) in [("K", 0.0), ("C", 273.15)] {
        let text = format!(
            "time = {{ horizon = 100, steps = 200, scheme = 'crank-nicolson' }}\n{HEATER}\nobjective.final_weight = 1\n[heat]\n{}
            thickness = 0.002\nconductivity = 40\nheat_capacity = 4e6\ninitial = {}\ntemperature_unit = '{unit}'
            radiation = {{ emissivity = 0.8, ambient = {} }}\nboundary.all.flux = 0",
            BODIES[1], 1000.0 - zero, -zero
        );
        assert!((last(&text, 0.0)[0] + zero - exact).abs() < 0.01);
        let unstated = simulate(&text.replace("temperature_unit", "#"), 0.0).unwrap_err();
        assert!(unstated.to_string().contains("temperature_unit"));
    }
    // A rod with a hot end reaches the state in which the other end radiates what is conducted.
    let text = format!(
        "time = {{ horizon = 1000, steps = 50 }}\n{HEATER}\nobjective.final_weight = 1\n[heat]\n{}\nconductivity = 20\nheat_capacity = 1
        initial = 500\ntemperature_unit = 'K'\nboundary.left.dirichlet = 900
        boundary.right = {{ radiation = {{ emissivity = 0.5, ambient = 300 }}, convection = {{ coefficient = 5, ambient = 300 }} }}",
        BODIES[0]
    );
    let end = last(&text, 0.0)[10];
    let lost = 0.5 * 5.670374419e-8 * (end.powi(4) - 300.0_f64.powi(4)) + 5.0 * (end - 300.0);
    assert!((20.0 * (900.0 - end) / lost - 1.0).abs() < 1e-9);
}

#[test]
fn the_local_model_has_the_true_objective_and_the_gradient_of_finite_differences() {
    let reactions = [
        "-u^3 + sin(u * x) * t",
        "tanh(u) - exp(-1 / u) * sqrt(u)",
        "max(u, 1.2)^1.5 / (1 + u) - ln(u) * atan2(u, 2)",
        "if(x < 0.5, cos(u), 2^u / 9) - hypot(u, t)",
    ];
    let schemes = ["implicit-euler", "crank-nicolson", "explicit-euler"];
    let folder = tempfile::tempdir().unwrap();
    let table = folder.path().join("jumps.csv");
    std::fs::write(&table, "t,y\n0,1\n0.1,2\n0.17,0.5\n0.3,1\n").unwrap();
    let table = table.display();
    for (case, (body, reaction)) in BODIES.into_iter().zip(reactions).cycle().take(24).enumerate() {
        // In the later cases, the laws jump from step to step.
        let factor = if case < 12 { "1" } else { "jumps" };
        let text = format!(
            "time = {{ horizon = 0.3, steps = 6, control_intervals = 3, scheme = '{}' }}\n{HEATER}
            objective = {{ final_target = 3, state_target = 't', state_weight = 2, control_weight = 0.1 }}
            series.jumps = {{ file = '{table}', interpolation = 'steps' }}\n[heat]\n{body}\nsource = '{factor} - 1'
            conductivity = '0.004 * ({factor} + u^2)'\nheat_capacity = '2 + sin(u)'\nreaction = '{reaction}'\ninitial = '1 + x'\nboundary.all.flux = '-0.01 * {factor} * u^4'",
            schemes[case % 3]
        );
        let (system, monitor) = (system(&text).unwrap(), Monitor::default());
        let run = |slot, shift| {
            Trajectory::of(
                &system,
                controls(&system, |i| 2.0 + i as f64 + if i == slot { shift } else { 0.0 }),
                &monitor,
            )
            .unwrap()
        };
        let centre = run(0, 0.0);
        let (quadratic, v) =
            (Local::along(&system, &centre.states, &monitor).unwrap().quadratic, &centre.controls.v);
        assert!((quadratic.value(v) / centre.cost - 1.0).abs() < 1e-11, "case {case}");
        for slot in 0..3 {
            let (slope, by_differences) = (
                2.0 * (quadratic.linear[slot] + dot(quadratic.column(slot), v)),
                (run(slot, 1e-4).cost - run(slot, -1e-4).cost) / 2e-4,
            );
            assert!((slope - by_differences).abs() < 1e-7, "case {case}: {slope} {by_differences}");
        }
    }
}

#[test]
fn a_step_that_fails_names_its_time_place_and_remedy() {
    for (laws, words) in [
        ("diffusivity = 0.01\nreaction = '0.9 * exp(u)'", ["blows up", "t = 0.3", "time.steps"]),
        ("diffusivity = 0.01\nreaction = '-9 - sqrt(u)'", ["heat.reaction", "no value", "t = 0.2"]),
        ("diffusivity = '0.01 * (2 - u)'\nsource = 4", ["heat.diffusivity", "not above 0", "t = 0.3"]),
    ] {
        let text = format!(
            "time = {{ horizon = 1, steps = 10 }}\n{HEATER}\nobjective.final_weight = 1\n[heat]\n{}\ninitial = 1\nboundary.all.neumann = 0\n{laws}",
            BODIES[0]
        );
        let message = simulate(&text, 0.0).unwrap_err().to_string();
        assert!(words.iter().all(|word| message.contains(word)) && message.contains("x = "), "{message}");
    }
}
