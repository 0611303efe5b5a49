use mipdeco_discretize::{discretize, notes};

use crate::{assert_refused, plate, problem};

/// Two unit squares, which meet along the joint.
const MESH: &str = r#"$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
2
1 1 "joint"
1 2 "end"
$EndPhysicalNames
$Nodes
6
1 0 0 0
2 1 0 0
3 2 0 0
4 0 1 0
5 1 1 0
6 2 1 0
$EndNodes
$Elements
6
1 1 2 1 1 2 5
2 1 2 2 2 3 6
3 2 2 3 3 1 2 5
4 2 2 3 3 1 5 4
5 2 2 3 3 2 3 6
6 2 2 3 3 2 6 5
$EndElements
"#;

#[test]
fn a_condition_that_could_pass_for_a_contact_resistance_gets_a_note() {
    let notes_on = |side: &str| {
        let text = format!(
            "time = {{ horizon = 100, steps = 2 }}\nobjective = {{}}\nactuators = {{ locations = [{{ shape = 1 }}], intensity = 1 }}
            [heat]\nmesh = 'pair.msh'\nthickness = 1\nconductivity = 1\nheat_capacity = 1\ntemperature_unit = 'K'
            boundary = {{ {side}, all.flux = 0 }}"
        );
        let problem = problem(&text, "", &[("pair.msh", MESH)]).unwrap();
        notes(&problem, &discretize(&problem).unwrap()).join("\n")
    };
    for (condition, words) in [
        ("convection = { coefficient = 5, ambient = 1 }", "no contact resistance"),
        ("robin = { coefficient = 5, ambient = 1 }", "no contact resistance"),
        ("radiation = { emissivity = 0.5, ambient = 1 }", "no contact resistance"),
        ("flux = 0", "does not insulate"),
    ] {
        let inner = notes_on(&format!("joint.{condition}"));
        assert!(inner.contains("heat.boundary.joint") && inner.contains(words), "{inner}");
        assert_eq!(notes_on(&format!("end.{condition}")), "");
    }
    assert_eq!(notes_on("joint.flux = 3"), "");
}

#[test]
fn a_grid_has_no_choice_of_mass_matrix() {
    assert_refused(plate("'heat.mass_matrix' = 'consistent'"), &["heat.mass_matrix", "always lumped"]);
}

#[test]
fn a_side_and_a_part_may_share_a_number() {
    let names = &MESH[MESH.find("$PhysicalNames").unwrap()..MESH.find("$Nodes").unwrap()];
    let shared = MESH.replace(names, "").replace(" 2 2 3 3 ", " 2 2 2 3 ");
    let bounded = |region: &str| {
        let text = format!(
            "time = {{ horizon = 1, steps = 1 }}\nobjective = {{}}\nactuators = {{ locations = [{{ shape = 1 }}], intensity = 1 }}
            limits = [{{ max = 9, region = '{region}' }}]
            [heat]\nmesh = 'pair.msh'\ndiffusivity = {{ 'group 2' = 1 }}\nboundary = {{ 'group 2'.dirichlet = 1, all.flux = 0 }}"
        );
        let problem = problem(&text, "", &[("pair.msh", &shared)]).unwrap();
        let system = discretize(&problem).unwrap();
        assert_eq!(system.dynamics.states(), 4);
        (
            system.limits[0].points.len(),
            notes(&problem, &system).join("\n").matches("write \"side group 2\"").count(),
        )
    };
    assert_eq!(["group 2", "part group 2", "side group 2"].map(bounded), [(6, 1), (6, 0), (2, 0)]);
}
