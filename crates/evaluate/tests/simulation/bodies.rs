//! Rods, plates, blocks and meshes in physical units, against analytic solutions and the energy put in.

use std::f64::consts::PI;
use std::fmt::Write;

use mipdeco_core::System;
use mipdeco_core::geometry::Point;
use mipdeco_discretize::{Problem, discretize, notes};
use mipdeco_linalg::{dot, multiply_sparse};

use crate::simulate;

/// Each dimension, and whether the body is meshed.
pub const SHAPES: [(usize, bool); 5] = [(1, false), (2, false), (3, false), (2, true), (3, true)];
const SIDES: [&str; 6] = ["left", "right", "bottom", "top", "front", "back"];

/// The unit square or cube in Gmsh's format 2.2, with each cell cut around its diagonal. Sides have a grid's names.
fn mesh(dimension: usize, cells: usize) -> String {
    let (side, orders) = (cells + 1, [[0, 1, 2], [1, 0, 2], [0, 2, 1], [2, 0, 1], [1, 2, 0], [2, 1, 0]]);
    let (count, place) =
        (side.pow(dimension as u32), |node: usize, axis: usize| node / side.pow(axis as u32) % side);
    let mut elements = Vec::new();
    for first in (0..count).filter(|&node| (0..dimension).all(|axis| place(node, axis) < cells)) {
        for order in &orders[..if dimension == 2 { 2 } else { 6 }] {
            let corners = Vec::from_iter(
                (0..=dimension).map(|k| first + order[..k].iter().map(|&axis| side.pow(axis)).sum::<usize>()),
            );
            for surface in 0..2 * dimension {
                let facet = Vec::from_iter(
                    corners.iter().copied().filter(|&node| place(node, surface / 2) == surface % 2 * cells),
                );
                elements.extend((facet.len() == dimension).then_some((surface + 1, facet)));
            }
            elements.push((9, corners));
        }
    }
    let mut text = format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n{}\n", 2 * dimension);
    (0..2 * dimension)
        .for_each(|at| writeln!(text, "{} {} \"{}\"", dimension - 1, at + 1, SIDES[at]).unwrap());
    writeln!(text, "$EndPhysicalNames\n$Nodes\n{count}").unwrap();
    for node in 0..count {
        let [x, y, z] = [0, 1, 2].map(|axis| place(node, axis) as f64 / cells as f64);
        writeln!(text, "{} {x} {y} {z}", node + 1).unwrap();
    }
    writeln!(text, "$EndNodes\n$Elements\n{}", elements.len()).unwrap();
    for (number, (group, corners)) in elements.iter().enumerate() {
        let nodes = Vec::from_iter(corners.iter().map(|node| (node + 1).to_string())).join(" ");
        writeln!(text, "{} {} 2 {group} 1 {nodes}", number + 1, [1, 2, 4][corners.len() - 2]).unwrap();
    }
    text + "$EndElements\n"
}

/// `rest` ends within `[heat]`.
pub fn body(shape: (usize, bool), cells: usize, rest: &str) -> System {
    body_and_notes(shape, cells, rest).0
}

/// With a line for each note.
pub fn body_and_notes((dimension, is_meshed): (usize, bool), cells: usize, rest: &str) -> (System, String) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("part.msh");
    let shape = match is_meshed {
        true => std::fs::write(&path, mesh(dimension, cells)).map(|()| format!("mesh = {path:?}")).unwrap(),
        false => format!("size = {:?}\ncells = {:?}", vec![1; dimension], vec![cells; dimension]),
    };
    let depth = ["cross_section = 0.25", "thickness = 0.25", ""][dimension - 1];
    let problem = Problem::from_toml(&format!("{rest}\n{shape}\n{depth}"), "test", "".as_ref()).unwrap();
    let system = discretize(&problem).unwrap();
    let notes = notes(&problem, &system).join("\n");
    (system, notes)
}

/// The root mean square error at the end.
fn error(system: &System, exact: impl Fn(Point) -> f64) -> f64 {
    let (geometry, last) =
        (&system.mesh.as_ref().unwrap().geometry, simulate(system).snapshots.pop().unwrap());
    let squares =
        last.values.iter().enumerate().map(|(node, value)| (value - exact(geometry.position(node))).powi(2));
    (squares.sum::<f64>() / last.values.len() as f64).sqrt()
}

pub const IDLE: &str = "objective = {}\nactuators = { locations = [{ shape = 1 }], intensity = 0 }";

#[test]
fn each_geometry_and_boundary_kind_is_of_second_order_with_and_without_a_flow() {
    for (shape @ (dimension, _), kind, speed) in SHAPES.into_iter().flat_map(|shape| {
        [("dirichlet", 0.0), ("flux", 0.0), ("convection", 0.0), ("dirichlet", 0.7), ("convection", 0.7)]
            .map(|(kind, speed)| (shape, kind, speed))
    }) {
        // u = (1 + t)·exp(rates·position) with k = 2 + x and c = 3. Time has no error.
        let rates = &[1.0, -0.5, 0.8][..dimension];
        let field = format!("exp({})", ["x", "x - y/2", "x - y/2 + 0.8*z"][dimension - 1]);
        let u = format!("((1 + t) * {field})");
        let condition = |surface: usize| {
            let inflow = format!("{} * (2 + x) * {u}", rates[surface / 2] * [-1.0, 1.0][surface % 2]);
            let value = match kind {
                "dirichlet" => format!("'{u}'"),
                "flux" => format!("'{inflow}'"),
                _ => format!("{{ coefficient = 5, ambient = '{u} + {inflow} / 5' }}"),
            };
            format!("boundary.{}.{kind} = {value}\n", SIDES[surface])
        };
        let (loss, lost) = match dimension {
            3 => ("", String::new()),
            1 => ("perimeter = 1\nloss = { coefficient = 0.5, ambient = 4 }", format!(" + 2 * ({u} - 4)")),
            _ => ("loss = { coefficient = 0.5, ambient = 4 }", format!(" + 2 * ({u} - 4)")),
        };
        let (carried, curved) = (3.0 * speed * rates.iter().sum::<f64>(), dot(rates, rates));
        let text = format!(
            "{IDLE}\ntime = {{ horizon = 1, steps = 2 }}\n[heat]\nconductivity = '2 + x'\nheat_capacity = 3\ninitial = '{u}'
            velocity = {:?}\nsource = '3 * {field} + ({carried} - 1 - {curved} * (2 + x)) * {u}{lost}'\n{loss}\n{}",
            vec![speed; dimension],
            String::from_iter((0..2 * dimension).map(condition)),
        );
        let [coarse, fine] = [8, 16]
            .map(|cells| error(&body(shape, cells, &text), |at| 2.0 * dot(rates, &at[..dimension]).exp()));
        assert!(
            (1.8..2.25).contains(&(coarse / fine).log2()),
            "{shape:?}, {kind}, {speed}: {coarse}, {fine}"
        );
    }
}

#[test]
fn an_insulated_body_gains_exactly_the_energy_put_in() {
    for shape @ (dimension, _) in SHAPES {
        let centre = vec![0.37; dimension];
        for heater in [
            format!("position = {centre:?}, variance = 0.003"),
            "shape = 'x > 0.62 + t/100'".into(),
            "boundary = 'right'".into(),
        ] {
            for scheme in ["implicit-euler", "crank-nicolson"] {
                let system = body(shape, 5, &format!(
                    "objective = {{}}\nactuators = {{ locations = [{{ {heater} }}], intensity = 70 }}
                    time = {{ horizon = 3, steps = 6, scheme = '{scheme}', unit = 'min' }}
                    [heat]\nconductivity = 'if(x < 0.4, 2, 50)'\nheat_capacity = 'if(x < 0.4, 900, 400)'\nboundary.all.flux = 0"
                ));
                // The capacities at the nodes, which a grid keeps in its symmetrizer, count in minutes.
                let (last, dynamics) = (simulate(&system).snapshots.pop().unwrap(), &system.dynamics);
                let heat = |field: &[f64]| {
                    dot(dynamics.symmetrizer.as_ref().unwrap().at(0), &multiply_sparse(&dynamics.mass, field))
                };
                let depth = if dimension == 3 { 1.0 } else { 0.25 };
                assert!((60.0 * heat(&vec![1.0; dynamics.states()]) / 600.0 - 1.0).abs() < 1e-12);
                assert!(
                    (60.0 * depth * heat(&last.values) / (70.0 * 180.0) - 1.0).abs() < 1e-12,
                    "{shape:?}, {heater}"
                );
            }
        }
    }
}

#[test]
fn a_lumped_mesh_is_of_second_order_and_keeps_its_energy() {
    for shape @ (dimension, _) in [(2, true), (3, true)] {
        let cooling = format!(
            "{IDLE}\ntime = {{ horizon = 0.1, steps = 100, scheme = 'crank-nicolson' }}\n[heat]\nmass_matrix = 'lumped'
            conductivity = 1\nheat_capacity = 2\ninitial = 'sin(pi * x)'
            boundary = {{ left.dirichlet = 0, right.dirichlet = 0, all.flux = 0 }}"
        );
        let exact = |[x, ..]: Point| (-0.05 * PI * PI).exp() * (PI * x).sin();
        let [coarse, fine] = [8, 16].map(|cells| error(&body(shape, cells, &cooling), exact));
        assert!((1.8..2.3).contains(&(coarse / fine).log2()), "{shape:?}: {coarse}, {fine}");

        let heated = body(
            shape,
            4,
            "time = { horizon = 3, steps = 6 }\nprobes = [{ name = 'mean', region = 1 }]
            actuators = { locations = [{ boundary = 'top' }], intensity = 70 }\nobjective.outputs = ['mean']
            [heat]\nmass_matrix = 'lumped'\nconductivity = 2\nheat_capacity = 30\nboundary.all.flux = 0",
        );
        let volume = if dimension == 3 { 1.0 } else { 0.25 };
        assert!((simulate(&heated).outputs[6].values[0] * 30.0 * volume / 210.0 - 1.0).abs() < 1e-12);
    }
}

#[test]
fn a_mesh_that_undershoots_gets_a_note_whose_remedy_works() {
    for shape in [(2, true), (3, true)] {
        // The left side is heated by an actuator, or by its surroundings.
        for (watts, side) in [(50, "flux = 0"), (0, "convection = { coefficient = 9, ambient = 90 }")] {
            let coldest_and_notes = |keys: &str| {
                let (system, notes) = body_and_notes(shape, 5, &format!(
                    "time = {{ horizon = 10, steps = 10 }}\nobjective = {{}}
                    actuators = {{ locations = [{{ boundary = 'left' }}], intensity = {watts} }}
                    [heat]\n{keys}\nheat_capacity = 1000\ninitial = 15\nboundary = {{ left.{side}, all.flux = 0 }}"
                ));
                let values = simulate(&system).snapshots.into_iter().flat_map(|it| it.values);
                (values.fold(f64::INFINITY, f64::min), notes)
            };
            let (coldest, notes) = coldest_and_notes("conductivity = 0.5");
            assert!(coldest < 14.9 && notes.contains("mass_matrix = \"lumped\""), "{coldest}: {notes}");
            for keys in ["conductivity = 0.5\nmass_matrix = 'lumped'", "conductivity = 100"] {
                let (coldest, notes) = coldest_and_notes(keys);
                assert!(coldest > 15.0 - 1e-9 && notes.is_empty(), "{keys}: {coldest}: {notes}");
            }
        }
    }
}

#[test]
fn a_fast_flow_on_a_coarse_grid_is_exact_at_rest_and_does_not_oscillate() {
    for shape @ (dimension, is_meshed) in SHAPES {
        let text = |horizon: f64| {
            format!(
            "{IDLE}\ntime = {{ horizon = {horizon:e}, steps = 4 }}\n[heat]\nconductivity = 1\nheat_capacity = 2\nvelocity = {:?}
            boundary = {{ left.dirichlet = 1, right.dirichlet = 0, all.flux = 0 }}",
            &[20.0, 0.0, 0.0][..dimension]
        )
        };
        assert!(
            error(&body(shape, 6, &text(1e12)), |[x, ..]| 1.0 - (40.0 * x).exp_m1() / 40_f64.exp_m1())
                < 1e-12,
            "{shape:?}"
        );
        let slack = if is_meshed { 0.02 } else { 1e-12 };
        let values = simulate(&body(shape, 6, &text(0.05))).snapshots.into_iter().flat_map(|it| it.values);
        values.for_each(|value| assert!((-slack..=1.0 + slack).contains(&value), "{shape:?}: {value}"));
    }
}

#[test]
fn actuators_on_a_side_reach_the_steady_state_that_probes_read() {
    for shape @ (dimension, _) in SHAPES {
        // With k = 2 and h = 4, a flux q on the right gives u = ambient + q/4 + q·x/2.
        let area = if dimension == 3 { 1.0 } else { 0.25 };
        for (heater, [at_left, slope]) in
            [("boundary = 'right'", [5.0 + 2.0 / area, 4.0 / area]), ("ambient = 'left'", [13.0, 0.0])]
        {
            let system = body(shape, 4, &format!(
                "time = {{ horizon = 1e12, steps = 4 }}\nactuators = {{ locations = [{{ {heater} }}], intensity = 8 }}
                probes = [{{ name = 'point', position = {:?} }}, {{ name = 'mean', region = 1 }}, {{ name = 'end', region = 'right' }}]
                objective = {{ outputs = ['end', 'point'], final_target = [1, 2] }}
                [heat]\nconductivity = 2\nheat_capacity = 1\nboundary = {{ left.convection = {{ coefficient = 4, ambient = 5 }}, all.flux = 0 }}",
                vec![0.3; dimension]
            ));
            let (evaluation, expected) = (simulate(&system), [0.3, 0.5, 1.0].map(|x| at_left + slope * x));
            let read = &evaluation.outputs[4].values;
            assert!(
                read.iter().zip(expected).all(|(read, exact)| (read - exact).abs() < 1e-9),
                "{shape:?}, {heater}: {read:?}"
            );
            assert!(
                (evaluation.objective() - (expected[2] - 1.0).powi(2) - (expected[0] - 2.0).powi(2)).abs()
                    < 1e-7
            );
        }
    }
}
