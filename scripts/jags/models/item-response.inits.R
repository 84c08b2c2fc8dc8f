scale <-
1
