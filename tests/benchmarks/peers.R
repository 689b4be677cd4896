# Seconds that one R reference takes on an array of doubles read from a file.
# Usage: Rscript peers.R TASK FILE [OLCPM_FOLDER]
arguments <- commandArgs(trailingOnly = TRUE)
task <- arguments[1]
read_array <- function(shape) array(readBin(arguments[2], "double", prod(shape)), shape)
best_of <- function(times, action) min(replicate(times, system.time(action())[["elapsed"]]))

if (task == "recresid") {
  y <- read_array(c(2000, 200))
  constant <- matrix(1, 2000)
  seconds <- best_of(15, function() for (j in 1:200) strucchange::recresid(constant, y[, j], engine = "C"))
} else if (task == "breakpoints") {
  table <- matrix(readBin(arguments[2], "double", 1e6), 1000)
  y <- table[, 1]
  x <- cbind(1, table[, -1])
  seconds <- best_of(2, function() strucchange::breakpoints(y ~ 0 + x, h = 0.15, breaks = 3))
} else if (startsWith(task, "mbreaks")) {
  folder <- file.path(Sys.getenv("CPXR_MBREAKS"), "R")
  for (file in Sys.glob(file.path(folder, "*.R"))) source(file)
  load(file.path(folder, "sysdata.rda"))
  table <- data.frame(read_array(c(500, 4)))
  steps <- if (task == "mbreaks_mdl") c(mdl) else c(dotest, doseqtests)
  run <- function(step) capture.output(invisible(step("X1", c("X2", "X3", "X4"), data = table)))
  seconds <- best_of(2, function() lapply(steps, run))
} else {
  library(RSpectra)
  source(file.path(arguments[3], "R", "function.R"))
  y <- read_array(c(200, 100, 80))
  seconds <- switch(task,
    path = best_of(2, function() gen.psi.tau.proj(y, k = 4, m = 100, delta = 0.075, kmax = 8)),
    three_votes = best_of(1, function() test.once.proj.robust(y, k = 4, m = 100, kmax = 8, S = 3))
  )
}
cat(seconds, extSoftVersion()[["BLAS"]], sep = "\n")
