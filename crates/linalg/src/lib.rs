//! Linear algebra on `f64`, from faer, behind functions without type parameters so that it is compiled once.
//!
//! Threads work on tiles whose shapes depend on the matrices alone, so results are the same to the last bit
//! at any thread count. SIMD instructions are chosen at run time.

#![warn(missing_docs, clippy::missing_errors_doc)]

mod bordered;
mod definite;
mod dense;
mod saddle;
mod sparse;
mod sparse_cholesky;
mod vector;

pub use definite::is_plainly_definite;
pub use dense::{
    Shape, cholesky, cholesky_inverse, cholesky_solve, cholesky_while, gram, inverse, mirror_lower, multiply,
    multiply_add, product, solve_lower, solve_upper,
};
pub use faer::{Mat, MatMut, MatRef};
pub use saddle::{LowerTriangle, Saddle};
pub use sparse::{Factorization, combine, multiply_sparse, multiply_sparse_add};
pub use vector::{accumulate, axpy, dot, scale_rows, vectorized};
