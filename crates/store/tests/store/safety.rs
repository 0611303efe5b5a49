use std::fs;
use std::path::Path;

use mipdeco_core::Result;
use mipdeco_core::Stage;
use mipdeco_store::{Folder, Header, Record, Writer, write_atomically};
use mipdeco_table::{Columns, RecordBatch, empty};
use serde_json::json;
use tempfile::TempDir;

fn numbers(value: f64) -> RecordBatch {
    empty().with("value", [value; 3])
}

fn commit(path: &Path, stage: Stage, value: f64, inputs: &[&Header]) -> Record {
    let header = Header { summary: json!({"value": value}), ..Header::new(stage, json!(value), inputs) };
    let tables = vec![("first", numbers(value).into()), ("second", numbers(value).into())];
    Writer::lock(path).unwrap().commit(header, tables).unwrap()
}

fn value(path: &Path, stage: Stage, table: &str) -> Result<f64> {
    Folder::new(path).current(stage)?.read(table, |table| table.floats("value")?.first().copied())
}

#[test]
fn every_truncation_and_every_changed_byte_is_refused() {
    let folder = TempDir::new().unwrap();
    let record = commit(folder.path(), Stage::Relax, 1.0, &[]);
    let file = folder.path().join("relax/first.parquet");
    let whole = fs::read(&file).unwrap();
    for position in 0..whole.len() {
        let mut changed = whole.clone();
        changed[position] ^= 0x55;
        for bytes in [&changed, &whole[..position]] {
            fs::write(&file, bytes).unwrap();
            let error = record.open("first").unwrap_err();
            assert!(error.is_bad_input() && error.to_string().contains("mipdeco relax"), "{error}");
        }
    }
    assert!(Folder::new(folder.path()).answer(&record.header).is_none());
    fs::write(&file, whole).unwrap();
    assert!(Folder::new(folder.path()).answer(&record.header).is_some());
}

#[test]
fn a_stale_stage_names_the_first_one_to_rerun() {
    let folder = TempDir::new().unwrap();
    let first = commit(folder.path(), Stage::Discretize, 1.0, &[]).header;
    let second = commit(folder.path(), Stage::Presolve, 1.0, &[&first]).header;
    commit(folder.path(), Stage::Relax, 3.0, &[&first, &second]);
    commit(folder.path(), Stage::Discretize, 1.0, &[]);
    assert_eq!(value(folder.path(), Stage::Relax, "first").unwrap(), 3.0);
    commit(folder.path(), Stage::Discretize, 2.0, &[]);
    let error = value(folder.path(), Stage::Relax, "first").unwrap_err().to_string();
    assert!(error.contains("stale") && error.contains("mipdeco presolve"), "{error}");
}

#[test]
fn a_table_of_another_run_is_refused() {
    let [ours, theirs] = [1.0, 2.0].map(|value| {
        let folder = TempDir::new().unwrap();
        commit(folder.path(), Stage::Relax, value, &[]);
        folder
    });
    fs::copy(theirs.path().join("relax/first.parquet"), ours.path().join("relax/first.parquet")).unwrap();
    assert!(value(ours.path(), Stage::Relax, "first").unwrap_err().to_string().contains("another run"));
}

#[test]
fn files_that_are_not_ours_survive() {
    let folder = TempDir::new().unwrap();
    let at = |name| folder.path().join("relax").join(name);
    commit(folder.path(), Stage::Relax, 1.0, &[]);
    fs::copy(at("first.parquet"), at("backup.parquet")).unwrap();
    write_parquet(&at("first.parquet"), &numbers(7.0)).unwrap();
    let foreign = fs::read(at("first.parquet")).unwrap();
    commit(folder.path(), Stage::Relax, 2.0, &[]);
    assert_eq!(value(folder.path(), Stage::Relax, "first").unwrap(), 2.0);
    Writer::lock(folder.path()).unwrap().remove(Stage::Relax).unwrap();
    assert_eq!(fs::read(at("first.parquet.kept-1")).unwrap(), foreign);
    assert!(at("backup.parquet").exists() && !at("second.parquet").exists());
}

#[test]
fn a_commit_that_was_cut_short_is_whole_to_readers_and_finished_by_the_next_writer() {
    let (folder, next) = (TempDir::new().unwrap(), TempDir::new().unwrap());
    commit(folder.path(), Stage::Relax, 1.0, &[]);
    commit(next.path(), Stage::Relax, 2.0, &[]);
    let committed = folder.path().join(".mipdeco/relax");
    fs::create_dir(&committed).unwrap();
    let copy =
        |table: &str, target| fs::copy(next.path().join(format!("relax/{table}.parquet")), target).unwrap();
    copy("first", folder.path().join("relax/first.parquet"));
    copy("second", committed.join("second.part"));
    copy("summary", committed.join("summary.part"));
    let values = || ["first", "second"].map(|table| value(folder.path(), Stage::Relax, table).unwrap());
    assert_eq!(values(), [2.0, 2.0]);
    Writer::lock(folder.path()).unwrap();
    assert!(!committed.exists());
    assert_eq!(values(), [2.0, 2.0]);
}

#[test]
fn a_second_writer_is_refused_until_the_first_is_gone() {
    let folder = TempDir::new().unwrap();
    let first = Writer::lock(folder.path()).unwrap();
    assert!(Writer::lock(folder.path()).unwrap_err().to_string().contains("another mipdeco"));
    drop(first);
    assert!(Writer::lock(folder.path()).is_ok());
}

#[test]
fn a_newer_format_is_refused() {
    let folder = TempDir::new().unwrap();
    let header = Header {
        format: mipdeco_store::FORMAT + 1,
        summary: json!({"value": 1}),
        ..Header::new(Stage::Relax, json!(1), &[])
    };
    Writer::lock(folder.path()).unwrap().commit(header, Vec::new()).unwrap();
    assert!(
        value(folder.path(), Stage::Relax, "summary")
            .unwrap_err()
            .to_string()
            .contains("from a newer mipdeco")
    );
}

#[cfg(unix)]
#[test]
fn a_plain_file_is_replaced_whole_and_through_its_link() {
    use std::io::{Error, Write};

    let folder = TempDir::new().unwrap();
    let (file, link) = (folder.path().join("file"), folder.path().join("link"));
    fs::write(&file, "old").unwrap();
    std::os::unix::fs::symlink(&file, &link).unwrap();
    let failed = write_atomically(&link, |sink| sink.write_all(b"half").and(Err(Error::other("full"))));
    assert!(failed.is_err() && fs::read(&file).unwrap() == b"old");
    write_atomically(&link, |sink| sink.write_all(b"new")).unwrap();
    assert!(link.is_symlink() && fs::read(&file).unwrap() == b"new");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
}

#[cfg(unix)]
#[test]
fn a_replaced_table_keeps_its_mode() {
    use std::os::unix::fs::PermissionsExt;

    let folder = TempDir::new().unwrap();
    let file = folder.path().join("relax/first.parquet");
    commit(folder.path(), Stage::Relax, 1.0, &[]);
    fs::set_permissions(&file, fs::Permissions::from_mode(0o600)).unwrap();
    commit(folder.path(), Stage::Relax, 2.0, &[]);
    assert_eq!(value(folder.path(), Stage::Relax, "first").unwrap(), 2.0);
    assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

fn write_parquet(path: &std::path::Path, table: &RecordBatch) -> mipdeco_core::Result<()> {
    write_atomically(path, |sink| mipdeco_table::parquet::write(sink, &table.clone().into(), Vec::new()))
}
