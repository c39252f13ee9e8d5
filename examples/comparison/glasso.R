# The graphical lasso of the R package glasso, on each class alone.
separate_glasso <- function(samples, rho) {
  fits <- lapply(samples, function(y) glasso::glasso(crossprod(y) / nrow(y), rho, penalize.diagonal = FALSE, thr = 1e-7))
  list(precision = lapply(fits, `[[`, "wi"), converged = all(sapply(fits, `[[`, "errflag") == 0))
}
