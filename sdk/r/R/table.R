# A data frame as the library's table, and its covariates back again.

as_data <- function(data) {
  if (is.atomic(data) && is.null(dim(data))) data <- data.frame(y = data)
  if (is.matrix(data)) data <- as.data.frame(data)
  if (!is.data.frame(data) || nrow(data) == 0) {
    refuse("`data` must be a data frame, a matrix or a vector, with at least one row.")
  }
  as.data.frame(data)
}

require_columns <- function(data, names, argument) {
  if (!is.null(names) && !is.character(names)) refuse("`", argument, "` must be names of columns.")
  absent <- setdiff(names, names(data))
  if (length(absent) > 0) {
    refuse("`", argument, "` names ", quoted(absent), ", but `data` has ", quoted(names(data)), ".")
  }
  repeated <- intersect(names, names(data)[duplicated(names(data))])
  if (length(repeated) > 0) refuse("`data` has several columns named ", quoted(repeated), ".")
}

is_text <- function(column) is.character(column) || is.factor(column)

# Text goes as positions among its levels, counted from 0.
encode_column <- function(column, name) {
  if (!is.atomic(column) || NCOL(column) != 1 || is.complex(column) || is.raw(column)) {
    refuse('column "', name, '" must hold one number, logical or text in each row.')
  }
  if (!is_text(column)) return(as.double(column))
  labels <- enc2utf8(as.character(column))
  levels <- unique(labels[!is.na(labels)])
  structure(match(labels, levels) - 1, levels = levels)
}

encode_table <- function(data) {
  stats::setNames(Map(encode_column, data, names(data)), enc2utf8(names(data)))
}

# A function that gives a batch's covariates, which come as doubles or text, the types that they
# have in the data. Each value is that of some row, so it can be looked up there.
covariate_decoder <- function(covariates) {
  decoders <- lapply(covariates, function(column) {
    if (is.double(column) && !is.object(column)) return(identity)
    distinct <- column[!duplicated(column)]
    keys <- if (is_text(column)) as.character(distinct) else as.double(distinct)
    function(values) distinct[match(values, keys)]
  })
  function(batch) list2DF(Map(function(decode, values) decode(values), decoders, batch))
}
