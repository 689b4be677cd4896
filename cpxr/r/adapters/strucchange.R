# Calls into strucchange. `y` is (time, series), and `design` is (time, series, regressor).

read_code <- function(text) asNamespace("strucchange")

each_series <- function(y, design, residuals_of) {
  one <- function(j) residuals_of(matrix(design[, j, ], nrow(y)), y[, j])
  list(residuals = vapply(seq_len(ncol(y)), one, numeric(nrow(y))))
}

recursive <- function(code, y, design) {
  each_series(y, design, function(x, y) c(rep(NA, ncol(x)), code$recresid(x, y)))
}

# The definition, with a new QR decomposition at each time. A row that raises the rank has none.
refitted <- function(code, y, design) {
  each_series(y, design, function(x, y) {
    fits <- lapply(seq_along(y), function(t) qr(x[seq_len(t), , drop = FALSE], tol = 1e-11))
    ranks <- vapply(fits, function(fit) fit$rank, 0)
    vapply(seq_along(y), function(t) {
      if (ranks[t] > c(0, ranks)[t]) {
        return(NA_real_)
      }
      room <- qr.resid(fits[[t]], as.numeric(seq_len(t) == t))[t]
      qr.resid(fits[[t]], y[seq_len(t)])[t] / sqrt(room)
    }, 0)
  })
}

fluctuation <- function(code, y, lags, intercept) {
  table <- embed(y, lags + 1)
  response <- table[, seq_len(ncol(y))]
  design <- cbind(if (intercept) 1, table[, -seq_len(ncol(y)), drop = FALSE])
  process <- code$gefp(lm(response ~ 0 + design), fit = NULL, order.by = seq_len(nrow(table)))
  list(path = c(rep(NA, lags), rowSums(as.matrix(process$process)^2)[-1]))
}
