# What every adapter shares.

# Errors and interrupts come back as values, so that R prints nothing on Python's terminal.
attempt <- function(action, arguments) {
  tryCatch(
    list(value = suppressMessages(suppressWarnings(do.call(action, arguments, quote = TRUE)))),
    error = function(condition) list(error = enc2utf8(conditionMessage(condition))),
    interrupt = function(condition) list(interrupted = TRUE)
  )
}

mark_missing <- function(values) {
  values[is.nan(values)] <- NA
  values
}

package_version_text <- function(package) {
  if (requireNamespace(package, quietly = TRUE)) getNamespaceVersion(package)[[1]] else ""
}

# The functions that a file's text defines, and nothing else of it: its library() calls are not run.
# They find `supplied` first, then stats and base.
read_functions <- function(text, supplied) {
  code <- new.env(parent = list2env(supplied, parent = asNamespace("stats")))
  is_call_to <- function(x, names) is.call(x) && is.name(x[[1]]) && as.character(x[[1]]) %in% names
  for (statement in parse(text = text, keep.source = FALSE, encoding = "UTF-8")) {
    if (is_call_to(statement, c("<-", "=")) && is_call_to(statement[[3]], "function")) {
      eval(statement, code)
    }
  }
  code
}

# A copy of a function that finds these stand-ins in place of what it would call.
calling <- function(f, ...) {
  environment(f) <- list2env(list(...), parent = environment(f))
  f
}

absent_functions <- function(code, names) {
  names[!vapply(names, exists, TRUE, envir = code, mode = "function", inherits = FALSE)]
}

# Evaluate from a seed, and leave the user's own random numbers where they were.
with_seed <- function(seed, expression) {
  before <- globalenv()$.Random.seed
  on.exit(
    if (is.null(before)) {
      rm(".Random.seed", envir = globalenv())
    } else {
      assign(".Random.seed", before, envir = globalenv())
    }
  )
  set.seed(seed, kind = "Mersenne-Twister", normal.kind = "Inversion")
  expression
}
