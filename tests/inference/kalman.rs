//! The Kalman filter, for a state of two numbers of which the first is observed with variance one.

pub struct Linear {
    pub transition: [[f64; 2]; 2],
    /// The variances of the noise at each step, and of the first state.
    pub noise: [f64; 2],
    pub first: [f64; 2],
}

impl Linear {
    /// The log likelihood, and each state's filtered means and variances.
    pub fn filter(&self, observations: &[f64]) -> (f64, Vec<[[f64; 2]; 2]>) {
        let (f, mut mean) = (self.transition, [0.0; 2]);
        let mut p = [[self.first[0], 0.0], [0.0, self.first[1]]];
        let (mut log_likelihood, mut states) = (0.0, Vec::new());
        for y in observations {
            let (residual, variance) = (y - mean[0], p[0][0] + 1.0);
            log_likelihood -=
                ((std::f64::consts::TAU * variance).ln() + residual * residual / variance) / 2.0;
            mean = [0, 1].map(|i| mean[i] + p[i][0] / variance * residual);
            p = [0, 1].map(|i| [0, 1].map(|j| p[i][j] - p[i][0] * p[0][j] / variance));
            states.push([mean, [p[0][0], p[1][1]]]);
            mean = f.map(|row| row[0] * mean[0] + row[1] * mean[1]);
            let fp = f.map(|row| [0, 1].map(|j| row[0] * p[0][j] + row[1] * p[1][j]));
            p = fp.map(|left| f.map(|right| left[0] * right[0] + left[1] * right[1]));
            (0..2).for_each(|i| p[i][i] += self.noise[i]);
        }
        (log_likelihood, states)
    }
}
