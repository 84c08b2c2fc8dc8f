total <-
12
