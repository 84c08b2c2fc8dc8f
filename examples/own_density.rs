//! Samples a density written in Rust: `cargo run --example own_density`.

use mcmctop::{LogDensity, Runner};

/// `x` is N(0, 1), and `y` given `x` is N(bend * x², 1).
struct Banana {
    bend: f64,
}

impl LogDensity for Banana {
    fn names(&self) -> Vec<String> {
        vec!["x".into(), "y".into()]
    }

    fn log_density(&self, position: &[f64]) -> f64 {
        let (x, y) = (position[0], position[1]);
        -0.5 * (x * x + (y - self.bend * x * x).powi(2))
    }

    // Optional: without it, NUTS uses finite differences.
    fn gradient(&self, position: &[f64], gradient: &mut [f64]) -> Option<f64> {
        let (x, y) = (position[0], position[1]);
        let residual = y - self.bend * x * x;
        gradient.copy_from_slice(&[-x + 2.0 * self.bend * x * residual, -residual]);
        Some(self.log_density(position))
    }
}

fn main() -> Result<(), mcmctop::Error> {
    let bend = 0.25;
    let draws = Runner::new().draws(5000).seed(1).run(Banana { bend })?;
    println!("{draws}\n");
    let y = draws.summary(1);
    println!("The mean of y is {bend}, and is estimated as {:.3} ± {:.3}.", y.mean, y.mcse_mean);
    Ok(())
}
