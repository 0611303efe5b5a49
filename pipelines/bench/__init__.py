"""Benchmarks of the `mipdeco` binary, side by side with SciPy, PIQP, CPLEX and SCIP."""
