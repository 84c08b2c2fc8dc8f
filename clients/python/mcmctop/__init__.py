"""Watch MCMC converge, and run BUGS, JAGS and Stan models, through the mcmctop program."""

from ._binary import Error
from ._emcee import emcee
from ._feed import Feed
from ._numpyro import numpyro
from ._nutpie import nutpie
from ._pymc import pymc
from ._results import Fit, Summary
from ._run import run
from ._summary import load, summary

__all__ = [
    "Error",
    "Feed",
    "Fit",
    "Summary",
    "emcee",
    "load",
    "numpyro",
    "nutpie",
    "pymc",
    "run",
    "summary",
]
