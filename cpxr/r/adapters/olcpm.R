# Calls into OLCPM. `x` is (time, row, column), with the monitored side in rows.

read_code <- function(text) {
  if (is.null(text)) asNamespace("OLCPM") else read_functions(text, list(svds = RSpectra::svds))
}

paths <- function(code, x, number, training, delta, exponent, rank) {
  table <- if (is.null(rank)) {
    code$gen.psi.tau.flat(x, number, training, delta, exponent)
  } else {
    code$gen.psi.tau.proj(x, number, training, delta, exponent, rank)
  }
  list(eigenvalue = table[, 1], psi = table[, 3])
}

# OLCPM works out delta inside its test and does not return it, so stop the test at that point.
rescaling <- function(code, x, training, epsilon) {
  callCC(function(leave) {
    spy <- function(Y, k, m, delta, ...) leave(list(delta = delta))
    calling(code$test.once.flat, gen.psi.tau.flat = spy)(x, m = training, epsilon = epsilon)
  })
}

counts <- function(code, x, most, epsilon, repeats) {
  randomized <- function(y) replicate(repeats, code$KSTP(y, kmax = most, epsilon = epsilon))
  list(
    ratio = code$kpe(x, most),
    randomized = with_seed(1, rbind(randomized(x), randomized(aperm(x, c(1, 3, 2)))))
  )
}
