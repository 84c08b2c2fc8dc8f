//! The summary of a trace, its verdict and its findings.
