//! Syntax and data to a graph, compiled for evaluation.
