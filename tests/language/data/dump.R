# Größe against dose
`größe` <-
c(1.5, -2.25, NA, 1200.5)
dose <-
c(1L, 2L, 30L, 4000L)
W <-
structure(c(0.5, 2, 4, 6, 1, 3, 5, 7.5), dim = c(4L, 2L))
