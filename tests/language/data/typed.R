data <- list(größe = c(1.5, -2.25, NA, 1.2005e3), dose = c(1:2, rep(30, 1), 4000),
  W = matrix(c(0.5, 1:6, 7.5), ncol = 2, byrow = TRUE))
