//! Densities, their derivatives and random draws, in the parameterisation of JAGS.
