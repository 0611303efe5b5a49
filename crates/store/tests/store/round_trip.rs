use fastrand::Rng;
use mipdeco_core::*;
use mipdeco_store::tables::{self, Tables};
use mipdeco_store::{Header, Record, Writer};
use mipdeco_table::Columns;
use serde_json::{Value, json};
use tempfile::TempDir;

const STEPS: usize = 300;

fn task(intervals: usize) -> Task {
    let actuator =
        |name: &str, position| Actuator { name: name.to_owned(), position, min: -0.1, max: 1.0 / 3.0 };
    Task {
        clock: Default::default(),
        supply: Default::default(),
        time: TimeGrid::new(0.7, STEPS, intervals, TimeScheme::CrankNicolson),
        actuators: vec![actuator("=Ofen ü", Some(vec![0.1, 0.2])), actuator("2", None), actuator("", None)],
        budget: Budget::AtMost(2),
        rules: Rules { forbidden_moves: vec![[0, 1]], ..Rules::default() },
    }
}

fn vector(random: &mut Rng, length: usize) -> Vec<f64> {
    (0..length).map(|_| random.f64() - 0.5).collect()
}

/// Has empty rows and stored zeros.
fn matrix(random: &mut Rng, rows: usize, columns: usize) -> Sparse {
    let (mut starts, mut indices) = (vec![0], Vec::new());
    for _ in 0..rows {
        indices.extend((0..columns).filter(|_| random.u8(..3) == 0));
        starts.push(indices.len());
    }
    let values = vector(random, indices.len()).into_iter().map(|value| value.max(0.0)).collect();
    Sparse::new((rows, columns), starts, indices, values)
}

fn timed<T>(random: &mut Rng, make: impl Fn(&mut Rng) -> T) -> Timed<T> {
    match random.u8(..3) {
        0 => Timed::Constant(make(random)),
        1 => Timed::PerLevel((0..=STEPS).map(|_| make(random)).collect()),
        _ => Timed::PerStep((0..2 * STEPS).map(|_| make(random)).collect()),
    }
}

fn system(random: &mut Rng) -> System {
    let (states, has_output) = (random.usize(5..=6), random.bool());
    let outputs = if has_output { 2 } else { states };
    let vectors = |random: &mut Rng, length| timed(random, |random| vector(random, length));
    let dynamics = Dynamics {
        mass: matrix(random, states, states),
        operator: timed(random, |random| matrix(random, states, states)),
        input: vectors(random, 3 * states),
        forcing: random.bool().then(|| vectors(random, states)),
        initial: vector(random, states),
        symmetrizer: random.bool().then(|| vectors(random, states)),
        sine_grid: random.bool().then_some(SineGrid { shape: vec![2, 3], rates: vec![0.1, 0.3], loss: 0.7 }),
        masses: Vec::new(),
        terms: Vec::new(),
        factors: Default::default(),
    };
    let objective = Objective {
        output: has_output.then(|| matrix(random, outputs, states)),
        norm: matrix(random, outputs, outputs),
        final_target: vector(random, outputs),
        tracking: random.bool().then(|| vectors(random, outputs)),
        final_weight: random.f64(),
        state_weight: random.f64(),
        state_profile: vec![0.5; STEPS + 1],
        control_weight: random.f64(),
        final_offset: random.f64(),
        state_offset: random.f64(),
    };
    let mesh = random.bool().then(|| Mesh {
        geometry: match random.usize(1..=3) {
            1 => geometry::Geometry::Grid { size: vec![1.0, 0.3], cells: vec![1, 2] },
            dimension => geometry::Geometry::Elements(geometry::Elements {
                dimension,
                positions: (0..6).map(|_| geometry::point(&vector(random, dimension))).collect(),
                corners: (0..12).map(|_| random.usize(..6)).collect(),
            }),
        },
        probes: vec![Probe { name: "tip".to_owned(), weights: vec![(1, 0.25), (4, 0.75)], state: Some(2) }],
        measured: vec![0],
        units: Units { length: Some("m".to_owned()), ..Units::default() },
        state_nodes: (6 - states..6).collect(),
        prescribed: vectors(random, 6 - states),
    });
    let limit = |band| mipdeco_core::Limit {
        name: "hot".to_owned(),
        points: vec![0, 2],
        masses: vec![0.5, 1.0],
        levels: 2..=STEPS,
        band,
        weight: Some(0.5),
        priority: 3,
    };
    let band = |level: usize| vec![[f64::NEG_INFINITY, level as f64]; if level < 2 { 0 } else { 2 }];
    let limits =
        vec![limit(Timed::PerLevel((0..=STEPS).map(band).collect())), limit(Timed::Constant(band(2)))];
    System { task: task(3), dynamics, objective, mesh, limits, output_names: vec!["tip".to_owned()] }
}

fn store(folder: &TempDir, summary: Value, tables: Tables) -> Record {
    let header = Header { summary, ..Header::new(Stage::Discretize, Value::Null, &[]) };
    let mut writer = Writer::lock(folder.path()).unwrap();
    writer.commit(header, tables).unwrap();
    writer.folder().current(Stage::Discretize).unwrap()
}

#[test]
fn a_system_comes_back_exactly() {
    let (folder, mut random) = (TempDir::new().unwrap(), Rng::with_seed(1));
    for _ in 0..12 {
        let system = system(&mut random);
        let record = store(&folder, json!({"name": "x"}), tables::system_tables(&system, "text"));
        assert_eq!(tables::read_system(&record).unwrap(), system);
        let files = std::fs::read_dir(folder.path().join("discretize")).unwrap().count();
        assert_eq!(files, record.header.tables.len(), "no table of the previous system is left");
    }
}

#[test]
fn a_quadratic_of_several_row_groups_comes_back_exactly() {
    let (folder, mut random, task) = (TempDir::new().unwrap(), Rng::with_seed(2), task(STEPS));
    let size = task.size();
    let entry =
        |index: usize| ((index / size).max(index % size) * size + (index / size).min(index % size)) as f64;
    let quadratic = Quadratic {
        least: 0.0,
        constant: 0.1 + 0.2,
        linear: vector(&mut random, size),
        hessian: (0..size * size).map(entry).collect(),
        ridge: vector(&mut random, size),
        accuracy: mipdeco_core::Accuracy {
            products: mipdeco_core::ErrorWeights { constant: 0.3, per_intensity: vector(&mut random, size) },
            responses: mipdeco_core::ErrorWeights { constant: 0.4, per_intensity: vector(&mut random, size) },
            mismatch: 0.5,
            is_improvable: true,
        },
    };
    let summary = json!({"constant": quadratic.constant});
    let record = store(&folder, summary, tables::quadratic_tables(&task, &quadratic, || true));
    assert!(tables::read_quadratic(&record, &task).unwrap() == quadratic);
    let indexed = record.read("hessian", |table| {
        let (rows, columns) = (table.indices("row")?, table.indices("column")?);
        let expected = rows.iter().zip(columns).map(|(row, column)| entry(row * size + column));
        Some(expected.eq(table.floats("value")?.iter().copied()))
    });
    assert!(indexed.unwrap());
}
