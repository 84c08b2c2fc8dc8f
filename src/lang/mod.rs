//! BUGS text to a syntax tree, and errors that point into it.

pub mod ast;
mod source;

pub use source::{Severity, Source, SourceError, Span};
