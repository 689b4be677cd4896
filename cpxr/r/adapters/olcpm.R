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
  test <- code$test.once.flat
  callCC(function(leave) {
    spy <- list(gen.psi.tau.flat = function(Y, k, m, delta, ...) leave(list(delta = delta)))
    environment(test) <- list2env(spy, parent = environment(test))
    test(x, m = training, epsilon = epsilon)
  })
}

counts <- function(code, x, most, epsilon, repeats) {
  randomized <- function(y) replicate(repeats, code$KSTP(y, kmax = most, epsilon = epsilon))
  list(
    ratio = code$kpe(x, most),
    randomized = with_seed(1, rbind(randomized(x), randomized(aperm(x, c(1, 3, 2)))))
  )
}
