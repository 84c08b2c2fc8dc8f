# Finds the mcmctop program and talks to it. processx starts it directly, with no shell.

# Otherwise processx hides the end of mclapply()'s workers from R, which then hangs on quitting.
.onLoad <- function(...) {
  if (!nzchar(Sys.getenv("PROCESSX_NOTIFY_OLD_SIGCHLD"))) {
    Sys.setenv(PROCESSX_NOTIFY_OLD_SIGCHLD = "true")
  }
}

binary <- function() {
  named <- getOption("mcmctop.binary", Sys.getenv("MCMCTOP_BINARY"))
  name <- if (nzchar(named)) path.expand(named) else "mcmctop"
  # Sys.which() would ask a shell.
  folders <- strsplit(Sys.getenv("PATH"), .Platform$path.sep, fixed = TRUE)[[1]]
  places <- if (basename(name) == name) file.path(folders[nzchar(folders)], name) else name
  if (.Platform$OS.type == "windows") places <- c(places, paste0(places, ".exe"))
  found <- places[utils::file_test("-x", places) & !dir.exists(places)]
  if (length(found) == 0) {
    fail(
      "cannot find the mcmctop program ", if (nzchar(named)) c("at ", named) else "on the PATH",
      ".\nInstall it from a checkout of mcmctop with `pip install .` or ",
      "`cargo install --locked --path .`\nIf it is installed, name it with ",
      "options(mcmctop.binary = \"/path/to/mcmctop\") or the variable MCMCTOP_BINARY."
    )
  }
  normalizePath(found[1])
}

fail <- function(...) {
  stop(errorCondition(paste(c(...), collapse = ""), class = "mcmctop_error"))
}

`%||%` <- function(x, otherwise) if (is.null(x)) otherwise else x

# `until_ess = 400` is --until-ess=400, TRUE is a bare flag, and a vector repeats its flag.
as_flags <- function(options) {
  if (sum(nzchar(names(options))) < length(options)) fail("further arguments must be named")
  flag <- function(name, value) {
    name <- paste0("--", chartr("_.", "--", name))
    if (length(value) == 0 || isFALSE(value)) return(NULL)
    if (isTRUE(value)) return(name)
    paste0(name, "=", if (is.numeric(value)) sprintf("%.16g", value) else value)
  }
  as.character(unlist(Map(flag, names(options), options), use.names = FALSE))
}

# Runs a command and returns its output. `hear` gets its notices, and `tick` is called as it works.
# If it is `stoppable`, the first interrupt of an interactive session asks it to stop in good order.
call_binary <- function(command, path, options = list(), hear = identity, tick = function() NULL,
                        stoppable = FALSE) {
  output <- tempfile()
  on.exit(unlink(output))
  # processx draws a random name, which would shift the script's own random numbers.
  child <- keeping_generator(processx::process$new(
    binary(), c(command, as_flags(options), "--", path),
    stdout = output, stderr = "|", encoding = "UTF-8"
  ))
  on.exit(if (child$is_alive()) end_child(child), add = TRUE, after = FALSE)
  said <- character()
  listen <- function() {
    while (child$is_incomplete_error()) {
      child$poll_io(200)
      lines <- child$read_error_lines()
      said <<- c(said, lines)
      is_notice <- cumsum(startsWith(said, "error:")) == 0
      lapply(lines[utils::tail(is_notice, length(lines))], hear)
      tick()
    }
    child$wait()
  }
  if (stoppable && interactive()) {
    tryCatch(listen(), interrupt = function(condition) {
      child$interrupt()
      listen()
    })
  } else {
    listen()
  }
  check_status(child$get_exit_status(), said, stoppable)
  readLines(output, encoding = "UTF-8", warn = FALSE)
}

keeping_generator <- function(code) {
  global <- globalenv()
  if (is.null(global[[".Random.seed"]])) stats::runif(1)
  state <- global[[".Random.seed"]]
  on.exit(global[[".Random.seed"]] <- state)
  code
}

# An interrupted run writes a checkpoint, so it gets a moment before it is killed.
end_child <- function(child) {
  child$interrupt()
  child$wait(3000)
  child$kill()
}

check_status <- function(status, said, stoppable) {
  if (status %in% 0) return()
  if (stoppable && status %in% c(130, 143)) return(warning("the run was stopped", call. = FALSE))
  cause <- said[cumsum(startsWith(said, "error:")) > 0]
  if (length(cause) == 0) cause <- c(paste("mcmctop ended with status", status), said)
  # Advice on typing the command is of no use from R.
  cause <- cause[nzchar(cause) & !grepl("^(Usage:|For more information| +tip: to pass)", cause)]
  fail(sub("^error: ", "", paste(cause, collapse = "\n")))
}

write_text <- function(lines, path) {
  writeLines(enc2utf8(lines), path, useBytes = TRUE)
  path
}

is_string <- function(x) is.character(x) && length(x) == 1 && !is.na(x)
