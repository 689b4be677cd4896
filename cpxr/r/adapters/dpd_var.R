# Calls into dpd_VAR. `x` is (time, series); the library wants series in rows.

read_code <- function(text) {
  nothing <- function(...) NULL
  read_functions(text, list(
    # With n.cl = 1 the library works serially, yet starts a worker and never stops it.
    makeCluster = nothing,
    registerDoParallel = nothing,
    # For one series, R would turn a one-row matrix into a vector and diag(0.5) into nothing.
    diag = function(x) if (length(x) == 1) matrix(x) else diag(x),
    `[.one_series` = function(x, i, j) one_series(unclass(x)[, j, drop = FALSE])
  ))
}

one_series <- function(row) structure(row, class = "one_series")

series_in_rows <- function(x) if (ncol(x) == 1) one_series(t(x)) else t(x)

estimate <- function(code, x, lags, alpha) {
  list(parameters = code$mdpde0.chol(series_in_rows(x), lags, alpha)$est)
}

# One column for each row of `points`.
losses <- function(code, x, lags, alpha, points) {
  at <- function(point) as.vector(code$obj.t0.chol(series_in_rows(x), lags, point, alpha))
  list(losses = apply(points, 1, at))
}

path <- function(code, x, lags, alpha, type, trim, parameters) {
  test <- code$score.test.chol.AS(
    series_in_rows(x),
    p = lags, est = parameters, alpha = alpha, type = type, D = trim, n.cl = 1
  )
  list(path = test$score0, peak = test$khat0)
}

segment <- function(code, x, lags, alpha, type, trim, critical, depth) {
  found <- code$score.chol.binary(
    series_in_rows(x),
    p = lags, alpha = alpha, type = type, D = trim, n.cl = 1,
    critical = critical, maxK = depth, plotTF = FALSE
  )
  breaks <- setdiff(found$khat, c(0, nrow(x)))
  significant <- found$tstathist > critical
  maxima <- found$tstathist[significant][match(breaks, found$Brhist[significant])]
  list(breaks = breaks, maxima = maxima, path = found$score, untested = sum(found$tstathist == 0))
}
