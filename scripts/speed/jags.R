# Samples one problem with JAGS, and writes its CPU time and draws as JSON.
# Usage: Rscript jags.R FOLDER SEED glm|plain CHAINS WARMUP DRAWS OUT MONITOR...
suppressMessages(library(rjags))
library(jsonlite)
args <- commandArgs(trailingOnly = TRUE)
folder <- args[1]
seed <- as.integer(args[2])
if (args[3] == "glm") load.module("glm", quiet = TRUE)
chains <- as.integer(args[4])
warmup <- as.integer(args[5])
data <- fromJSON(file.path(folder, "data.json"))
monitor <- args[-(1:7)]
inits_file <- file.path(folder, "inits.json")
given <- if (file.exists(inits_file)) fromJSON(inits_file) else list()
inits <- lapply(seq_len(chains), function(chain) {
  c(given, list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = 100 * seed + chain))
})

# R's start-up and its reading of the data are not held against JAGS.
time <- system.time({
  file <- file.path(folder, "model.bug")
  model <- jags.model(file, data, inits, chains, n.adapt = 0, quiet = TRUE)
  # A model with nothing to adapt makes no iterations in adapt().
  adapt(model, warmup, end.adaptation = TRUE, progress.bar = "none")
  if (model$iter() < warmup) update(model, warmup - model$iter(), progress.bar = "none")
  samples <- coda.samples(model, monitor, as.integer(args[6]), progress.bar = "none")
})
draws <- sapply(varnames(samples), simplify = FALSE, function(name) {
  lapply(samples, function(chain) as.numeric(chain[, name]))
})
seconds <- time[["user.self"]] + time[["sys.self"]]
result <- list(seconds = seconds, draws = draws)
write_json(result, args[7], digits = NA, na = "null", auto_unbox = TRUE)
