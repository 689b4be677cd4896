# Calls into mbreaks. The first `q` columns of `design` break, and the rest do not. Column k of
# `dates` holds the last rows of the old regimes for k breaks.

read_code <- function(text, data = NULL) {
  if (is.null(text)) {
    return(asNamespace("mbreaks"))
  }
  file <- tempfile()
  on.exit(unlink(file))
  writeBin(as.raw(data), file)
  tables <- new.env()
  load(file, tables)
  read_functions(text, as.list(tables))
}

terms_of <- function(y, design, q) {
  p <- ncol(design) - q
  x <- if (p) design[, -seq_len(q), drop = FALSE]
  list(y = matrix(y), z = design[, seq_len(q), drop = FALSE], x = x, p = p, n = length(y))
}

# mbreaks' own dates, and its sums of squares, tests and counts at `dates`.
tests <- function(code, y, design, q, h, dates, robust, prewhiten) {
  d <- terms_of(y, design, q)
  counts <- seq_len(ncol(dates))
  # nldat never leaves its loop once it reaches its limit of rounds, so it gets none.
  own <- if (d$p) {
    code$nldat(d$y, d$z, d$x, h, ncol(dates), d$p, q, d$n, 0, 1e-9 * var(y), Inf, 0, 0)
  } else {
    code$dating(d$y, d$z, h, ncol(dates), q, d$n)
  }
  squares <- function(table) {
    vapply(counts, function(k) code$nssr(d$y, cbind(d$x, code$diag_par(d$z, k, table[1:k, k]))), 0)
  }
  sup_f <- vapply(counts, function(k) {
    code$pftest(d$y, d$z, k, q, d$n, dates, prewhiten, robust, d$x, d$p, 1, robust)
  }, 0)
  further <- vapply(counts[-1], function(k) {
    ends <- dates[seq_len(k - 1), k - 1]
    code$spflp1(own$bigvec, ends, k, d$y, d$z, h, q, prewhiten, robust, d$x, d$p, 1, robust)$maxf
  }, 0)
  order <- calling(
    code$doorder,
    process_data = function(...) c(d, q = q),
    check_trimming = function(...) list(h = h, eps1 = 0, m = ncol(dates)),
    doglob = function(...) list(glb = squares(dates), datevec = dates),
    estim = function(...) list(),
    compile_model = identity
  )
  list(
    dates = own$datevec,
    own_squares = squares(own$datevec),
    squares = c(code$nssr(d$y, design), squares(dates)),
    sup_f = sup_f,
    sequential_f = c(sup_f[1], further),
    counts = vapply(c("BIC", "LWZ"), function(ic) order("y", ic = ic)$nbreak, 0)
  )
}

# `mended` has the intervals with each regime's noise divided by its own signal, and with one
# observation added to each end, where mbreaks adds another for every later break.
estimates <- function(code, y, design, q, ends, robust, prewhiten) {
  d <- terms_of(y, design, q)
  m <- length(ends)
  fit <- code$estim(m, q, d$z, d$y, matrix(ends), robust, prewhiten, robust, 1, d$x, d$p, 1, robust)
  interval <- calling(code$interval, cvg = function(eta, before, after) {
    code$cvg(eta, before, if (robust) after / eta else after)
  })
  blocks <- code$diag_par(d$z, m, ends)
  mended <- interval(d$y, d$z, blocks, ends, q, m, robust, prewhiten, robust, 1, d$x, d$p)
  by_regime <- function(values) {
    breaking <- matrix(values[d$p + seq_len(ncol(blocks))], m + 1, byrow = TRUE)
    cbind(breaking, matrix(values[seq_len(d$p)], m + 1, d$p, byrow = TRUE))
  }
  list(
    coefficients = by_regime(fit$beta),
    errors = by_regime(fit$SE),
    intervals = fit$CI[, 1:2, drop = FALSE],
    mended = cbind(mended[, 1], mended[, 2] - (m - seq_len(m)))
  )
}

# What rests on the published tables. `place` is that of the level among 10%, 5%, 2.5% and 1%.
tabled <- function(code, y, design, q, h, most, trim, place, robust, prewhiten) {
  d <- terms_of(y, design, q)
  found <- code$sequa(most, place, q, h, d$n, robust, prewhiten, d$z, d$y, d$x, d$p, 1, robust, trim)
  list(
    sup_f = code$getcv1(place, trim)[q, ],
    sequential_f = code$getcv2(place, trim)[q, ],
    double = code$getdmax(place, trim)[q, ],
    count = found$nbreak
  )
}
