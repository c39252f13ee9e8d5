# The R side of r_session.py. The first request names the function, and each later one calls it.
# It sees only R's base package, so that no name of the user's can replace one that it needs.
local(envir = new.env(parent = baseenv()), {
  place <- function(name) file.path(folder, name)
  folder <- commandArgs(trailingOnly = TRUE)[1]
  method <- NULL

  find_method <- function(request) {
    if (!is.null(request$script)) source(request$script, chdir = TRUE, encoding = "UTF-8")
    parts <- strsplit(request$name, "::", fixed = TRUE)[[1]]
    if (length(parts) == 2) getExportedValue(parts[1], parts[2]) else get(parts, globalenv(), mode = "function")
  }

  # Any form of `count` matrices of p x p, as a list of dense ones.
  as_matrices <- function(value, name, p, count) {
    if (length(dim(value)) > 2) value <- asplit(value, 3:length(dim(value)))
    if (!is.list(value)) value <- list(value)
    is_nested <- vapply(value, function(item) is.list(item) && !is.data.frame(item), TRUE)
    if (length(value) && all(is_nested)) value <- do.call(c, value)
    is_square <- function(item) length(dim(item)) == 2 && all(dim(item) == p)
    if (!length(value) %in% count || !all(vapply(value, is_square, TRUE))) {
      stop(sprintf("%s is not a list of %d matrices of %d x %d", name, count[1], p, p))
    }
    lapply(value, as.matrix)
  }

  # The parts of an answer by name, each with its numbers and the shape that they have in Python.
  as_parts <- function(result, p, groups) {
    between <- c(groups^2, if (groups == 2) 1)
    counts <- list(
      precision = groups, edges = groups, edge_score = groups, p_value = groups, difference = 1, partial_difference = 1,
      differences = between, difference_score = between, difference_p_value = between
    )
    if (!is.list(result) || !any(c(names(counts), "global_p_value") %in% names(result))) {
      matrices <- as_matrices(result, "the result", p, groups)
      result <- if (all(vapply(matrices, is.logical, TRUE))) list(edges = matrices) else list(precision = matrices)
    }
    parts <- list(converged = list(values = isTRUE(all(as.logical(result[["converged"]]))), shape = NULL))
    for (name in names(counts)) {
      if (is.null(result[[name]])) next
      # A single number under the name of a part, such as a count of edges, is no such part.
      if (is.atomic(result[[name]]) && is.null(dim(result[[name]])) && length(result[[name]]) == 1) next
      matrices <- as_matrices(result[[name]], name, p, counts[[name]])
      classes <- if (!grepl("difference", name)) groups else if (length(matrices) > 1) c(groups, groups)
      parts[[name]] <- list(values = unlist(matrices, use.names = FALSE), shape = c(classes, p, p))
    }
    if (!is.null(value <- result[["global_p_value"]])) {
      if (!is.numeric(value) || length(value) != 1) stop("global_p_value must be a single number")
      parts$global_p_value <- list(values = value, shape = NULL)
    }
    for (name in names(result[["diagnostics"]])) {
      value <- result[["diagnostics"]][[name]]
      if (!(is.numeric(value) || is.logical(value)) || length(value) != 1) {
        stop("diagnostics must map names to single numbers")
      }
      parts[[paste0("$", gsub("\\s", " ", name))]] <- list(values = value, shape = NULL)
    }
    parts
  }

  answer <- function(request) {
    input <- file(place("samples"), "rb")
    read_class <- function(n) matrix(readBin(input, "double", n * request$p, endian = "little"), n, byrow = TRUE)
    samples <- lapply(request$sizes, read_class)
    close(input)
    set.seed(request$seed)
    result <- do.call(method, c(list(quote(samples)), request$params))
    parts <- as_parts(result, request$p, length(samples))
    shapes <- vapply(parts, function(part) paste(as.integer(part$shape), collapse = " "), "")
    writeLines(enc2utf8(paste0(shapes, ":", names(parts))), place("parts"), useBytes = TRUE)
    values <- unlist(lapply(parts, function(part) as.double(part$values)), use.names = FALSE)
    writeBin(values, place("answer"), endian = "little")
  }

  # Each file of code that is loaded is named to the study, which hashes it and sends it to workers.
  loaded <- character()
  see <- function(path) {
    if (is.character(path) && length(path) == 1 && file.exists(path)) {
      is_installed <- any(startsWith(normalizePath(path), normalizePath(c(.libPaths(), R.home(), tempdir()))))
      whole <- if (grepl("^([/~]|.:)", path)) path.expand(path) else file.path(getwd(), path)
      if (!is_installed) loaded <<- union(loaded, whole)
    }
  }
  for (loader in list(c("source", "file"), c("sys.source", "file"), c("dyn.load", "x"))) {
    argument <- as.name(loader[2])
    tracer <- bquote(if (!missing(.(argument))) .(see)(.(argument)))
    suppressMessages(trace(loader[1], tracer, print = FALSE, where = baseenv()))
  }

  note <- function(warning) {
    # With options(warn = 2) the user has asked for an error.
    if (getOption("warn") >= 2) return()
    text <- gsub("\\s+", " ", conditionMessage(warning))
    if (getOption("warn") >= 0 && length(warned) < 20) warned <<- union(warned, text)
    tryInvokeRestart("muffleWarning")
  }

  # A method may close every connection, so the pipe is opened anew for each request.
  is_asked <- function() {
    parent <- file("stdin", "r")
    on.exit(close(parent))
    length(readLines(parent, 1)) > 0
  }

  while (is_asked()) {
    unlink(place("error"))
    request <- dget(place("request"))
    warned <- character()
    tryCatch(
      withCallingHandlers(if (is.null(method)) method <- find_method(request) else answer(request), warning = note),
      error = function(error) writeLines(enc2utf8(conditionMessage(error)), place("error"), useBytes = TRUE)
    )
    writeLines(enc2utf8(warned), place("warnings"), useBytes = TRUE)
    writeLines(enc2utf8(loaded), place("loaded"), useBytes = TRUE)
    while (sink.number()) sink()
    cat("\nfusedbench:done\n")
    flush(stdout())
  }
  unlink(folder, recursive = TRUE)
})
