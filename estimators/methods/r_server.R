# The R side of r.py. The first request names the function, and each later one calls it.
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

  as_matrices <- function(value, p, groups) {
    if (length(dim(value)) == 3) value <- asplit(value, 3)
    if (length(dim(value)) == 2) value <- list(value)
    is_square <- function(item) length(dim(item)) == 2 && all(dim(item) == p)
    if (!is.list(value) || length(value) != groups || !all(vapply(value, is_square, TRUE))) {
      stop(sprintf("the result is not a list of %d matrices of %d x %d", groups, p, p))
    }
    lapply(value, function(item) as.double(as.matrix(item)))
  }

  answer <- function(request) {
    input <- file(place("samples"), "rb")
    read_class <- function(n) matrix(readBin(input, "double", n * request$p, endian = "little"), n, byrow = TRUE)
    samples <- lapply(request$sizes, read_class)
    close(input)
    set.seed(request$seed)
    result <- do.call(method, c(list(quote(samples)), request$params))
    is_wrapped <- is.list(result) && !is.null(result[["precision"]])
    converged <- !is_wrapped || isTRUE(all(as.logical(result[["converged"]])))
    matrices <- as_matrices(if (is_wrapped) result[["precision"]] else result, request$p, length(samples))
    writeBin(c(as.double(converged), unlist(matrices, use.names = FALSE)), place("answer"), endian = "little")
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
