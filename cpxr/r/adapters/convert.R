# R's half of to_r and from_r. The text of the dimnames is the truth, since it is exact and follows
# the array through subsetting; the attribute "labels" says what type each axis had.

labels_of <- function(text, kind, detail) {
  typed <- switch(kind,
    text = ,
    calendar = text,
    whole = ,
    real = as.numeric(text),
    logical = as.logical(text),
    seconds = as.difftime(as.numeric(text), units = "secs"),
    date = as.Date(text, "%Y-%m-%d"),
    time = structure(
      as.POSIXct(text, "UTC", format = "%Y-%m-%dT%H:%M:%OS"),
      tzone = if (nzchar(detail)) detail else "UTC"
    )
  )
  list(text = text, typed = typed, type = c(kind, detail))
}

labelled_array <- function(values, shape, dims, labels) {
  part <- function(name) setNames(lapply(labels, `[[`, name), dims)
  structure(
    array(values, shape, part("text")),
    labels = structure(part("typed"), types = part("type"))
  )
}

parts_of <- function(x) {
  if (is.list(x) || !(is.numeric(x) || is.logical(x)) || inherits(x, c("zoo", "integer64"))) {
    return(list(refused = class(x)[1]))
  }
  text <- if (is.null(dim(x))) list(names(x)) else dimnames(x)
  if (is.null(text)) text <- vector("list", length(dim(x)))
  dims <- if (is.null(names(text))) character(length(text)) else names(text)
  types <- attr(attr(x, "labels"), "types")
  type <- vapply(dims, function(dim) if (is.null(types[[dim]])) c("", "") else types[[dim]], c("", ""))
  list(
    dims = enc2utf8(dims),
    text = lapply(text, function(labels) enc2utf8(paste(labels))),
    kind = type[1, ],
    detail = type[2, ],
    period = if (is.ts(x)) tsp(x)[c(1, 3)] else numeric()
  )
}
