library(testthat)
library(mcmctop)

test_check("mcmctop")
