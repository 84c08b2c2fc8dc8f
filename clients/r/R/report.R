# The summary and the verdict, as mcmctop gives them.

read_report <- function(paths, options, hear = identity) {
  text <- call_binary("summary", paths, c(options, json = TRUE), hear)
  json <- jsonlite::parse_json(paste(text, collapse = "\n"), simplifyVector = TRUE)
  json$findings <- as.character(json$findings)
  # A column of nulls arrives as logical.
  json$summary[] <- lapply(json$summary, function(x) if (is.logical(x)) as.numeric(x) else x)
  structure(json[setdiff(names(json), c("format", "version"))], class = "mcmctop_report")
}

verdict_lines <- function(report) {
  findings <- lapply(report$findings, strwrap, initial = "  ! ", prefix = "    ")
  c(strwrap(report$verdict), unlist(findings))
}

print.mcmctop_report <- function(x, digits = 3, max_rows = 40, ...) {
  writeLines(c(strwrap(x$basis$text), ""))
  table <- utils::head(x$summary, max_rows)
  table[c("ess_bulk", "ess_tail")] <- round(table[c("ess_bulk", "ess_tail")])
  table$rhat <- sprintf("%.3f", table$rhat)
  print(table, digits = digits, row.names = FALSE)
  hidden <- nrow(x$summary) - nrow(table)
  writeLines(c(if (hidden > 0) paste("and", hidden, "more in $summary"), "", verdict_lines(x)))
  invisible(x)
}
