//! Numerical integration over one parameter, for likelihoods with no conjugate prior.

pub mod lattice;
mod peak;
