shrink <- function(samples) lapply(samples, function(y) solve(crossprod(y) / nrow(y) + 0.1 * diag(ncol(y))))

path <- function(samples) abs(outer(seq_len(ncol(samples[[1]])), seq_len(ncol(samples[[1]])), "-")) == 1
graph_only <- function(samples) lapply(samples, function(y) path(samples) & lower.tri(path(samples)))

everything <- function(samples) {
  none <- path(samples) & FALSE
  list(
    precision = shrink(samples),
    edges = graph_only(samples),
    edge_score = simplify2array(lapply(shrink(samples), abs)),
    p_value = lapply(samples, function(y) 1 - 0.99 * path(samples)),
    differences = list(list(none, path(samples)), list(none, none)),
    diagnostics = list(steps = 3, "is odd" = TRUE)
  )
}

difference_only <- function(samples) {
  list(
    difference = shrink(samples)[[2]] - shrink(samples)[[1]],
    differences = path(samples),
    difference_p_value = 1 - 0.99 * path(samples),
    global_p_value = 0.25
  )
}
