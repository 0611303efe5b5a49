"""The presolve against SciPy, and the relaxation against PIQP."""

from .harness import Bench, is_installed, relative_difference
from .instances import Instance
from .processes import Measured
from .tables import heading, row

METHOD = (
    "Our time is the stage's whole process, with reading and writing its files."
    " The peer's is its computation alone. Memory is each process's peak."
)


def start_table(title: str, peer: str) -> None:
    columns = ["Ours, s", f"{peer}, s", "Times faster", "Ours, MB", f"{peer}, MB", "Objectives differ by"]
    heading(title, METHOD, "Instance", *columns)


def compare(instance: Instance, ours: Measured, theirs: Measured, difference: str) -> None:
    seconds = theirs.reply["seconds"]
    row(
        f"`{instance.name}`",
        ours.seconds,
        seconds,
        seconds / ours.seconds,
        ours.megabytes,
        theirs.megabytes,
        difference,
    )


def against_scipy(bench: Bench, title: str, sizes_and_kappas: list[tuple[int, int]]) -> None:
    if not is_installed("scipy"):
        return
    start_table(title, "SciPy")
    for size, kappa in sizes_and_kappas:
        instance = Instance("Pl", intervals=size, steps=size, cells=size, kappa=kappa).sized(bench)
        bench.afresh("discretize", instance.name)
        ours = bench.repeated("presolve", bench.folder)
        bench.ours("relax", bench.folder)
        rounded = bench.ours("round", bench.folder, "--scheme", "max-sum-up").reply
        theirs = bench.peer(
            "scipy", cells=instance.cells, steps=instance.steps, kappa=kappa, schedule=rounded["schedule"]
        )
        compare(
            instance, ours, theirs, relative_difference(rounded["objective"], theirs.reply["objective"], 1e-9)
        )


def presolve(bench: Bench) -> None:
    against_scipy(bench, "Presolve", [(32, 0), (128, 0), (128, 1)])


def fine_presolve(bench: Bench) -> None:
    against_scipy(bench, "Presolve on a fine mesh", [(256, 0), (256, 1)])


def relax(bench: Bench) -> None:
    if not (is_installed("scipy") and is_installed("piqp")):
        return
    start_table("Relaxation", "PIQP")
    for intervals in (32, 256):
        instance = Instance("Pl", intervals=intervals, steps=intervals).sized(bench)
        bench.afresh("discretize", instance.name)
        bench.ours("presolve", bench.folder)
        ours = bench.repeated("relax", bench.folder)
        theirs = bench.peer("piqp", cells=instance.cells, steps=instance.steps)
        compare(
            instance,
            ours,
            theirs,
            relative_difference(ours.reply["objective"], theirs.reply["objective"], 1e-8),
        )
