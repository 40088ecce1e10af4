logit <- qlogis
is_level <- function(x, level) abs(x - level) <= 1e-14 * abs(level)

# Which columns change within at least three subjects, or within half of them.
varies_within <- function(X, subject) {
  changing <- colSums(rowsum(1 * (X != X[match(subject, subject), , drop = FALSE]), subject) > 0)
  changing >= min(3, length(unique(subject)) / 2)
}

# Least squares in which the terms that vary within subjects are estimated from that variation alone.
within_subjects <- function(X, y, w, subject) {
  V <- X[, varies_within(X, subject), drop = FALSE]
  V <- sqrt(w) * (V - (rowsum(w * V, subject) / c(rowsum(w, subject)))[subject, , drop = FALSE])
  parts <- svd(sweep(V, 2, apply(abs(V), 2, max), "/"))
  within <- parts$u[, parts$d > 1e-9 * parts$d[1], drop = FALSE]
  whole <- qr.Q(qr(sqrt(w) * X, tol = 1e-12))
  between <- whole %*% svd(crossprod(within, whole), nv = ncol(X))$v[, -seq_len(ncol(within)), drop = FALSE]
  Z <- cbind(within, between)
  gains <- t(solve(crossprod(Z, sqrt(w) * X), t(sqrt(w) * Z), tol = 0))
  b <- c(crossprod(gains, y))
  residual <- c(y - X %*% b)
  list(b = b, pulls = gains * residual, residual = residual - ave(w * residual, subject) / ave(w, subject))
}

# The coefficients b, their covariance V, and the degrees of freedom of each.
fit_model <- function(X, y, w, offset, subject) {
  n <- nrow(X)
  p <- ncol(X)
  if (family == "gaussian") {
    fit <- lm(y ~ 0 + X, weights = w, offset = offset, tol = 1e-12)
    working <- w
  } else {
    law <- if (family == "count") quasipoisson() else quasibinomial()
    fit <- glm(y ~ 0 + X, law, weights = w, offset = offset, control = list(epsilon = 1e-12, maxit = 100))
    working <- w * law$variance(fitted(fit))
  }
  b <- coef(fit)
  residual <- if (family == "gaussian") residuals(fit) else residuals(fit, "working")
  inverse <- chol2inv(qr.R(qr(sqrt(working) * X, tol = 0)))
  pulls <- (working * residual * X) %*% inverse
  # Counts and shares get a dispersion of their own only if Pearson's statistic shows that they need one.
  pearson <- sum(working * residual^2)
  is_yes_or_no <- family == "binomial" && all(w == 1)
  is_estimated <- family == "gaussian" || (!is_yes_or_no && pchisq(pearson, n - p, lower.tail = FALSE) < 0.05)
  freedom <- rep(if (is_estimated) n - p else Inf, p)
  V <- if (is_estimated) pearson / (n - p) * inverse else inverse
  if (!is.null(subject)) {
    is_within <- varies_within(X, subject)
    if (family == "gaussian" && any(is_within)) {
      own <- within_subjects(X, y - offset, w, subject)
      b <- own$b
      pulls <- own$pulls
      residual <- own$residual
    }
    count <- max(subject)
    V <- crossprod(rowsum(pulls, subject)) * count / (count - 1) * if (family == "gaussian") (n - 1) / (n - p) else 1
    of_subjects <- ifelse(is_within, count - 1, count - sum(!is_within))
    freedom <- if (family == "gaussian") of_subjects else pmin(freedom, of_subjects)
  } else if (hc3) {
    room <- 1 - working * rowSums((X %*% inverse) * X)
    V <- crossprod(pulls / ifelse(room > 1e-13, room, Inf))
  }
  if (family == "gaussian" && max(abs(residual)) <= 1e-11 * diff(range(y))) stop("The fit is exact.")
  # Under separation, the rows whose fitted values are still in doubt leave some coefficients open.
  in_doubt <- family == "gaussian" | abs(X %*% b) < 18
  parts <- svd(rbind(0, sweep(X, 2, apply(abs(X), 2, max), "/")[in_doubt, , drop = FALSE]), nv = p)
  open <- parts$v[, seq_len(p) > sum(parts$d > 1e-9 * parts$d[1]), drop = FALSE]
  list(b = b, V = V, freedom = freedom, is_unbounded = !all(in_doubt) & rowSums(abs(open)) > 1e-6)
}

test <- function(d) {
  m <- suppressWarnings(claim(d[usable(d), , drop = FALSE]))
  w <- m$weights + 0 * m$y
  offset <- m$offset + 0 * m$y
  has_place <- is.finite(m$y + w + offset + rowSums(m$X)) & w > 0 & switch(family,
    gaussian = TRUE,
    count = m$y >= 0 & abs(m$y - round(m$y)) <= 1e-6,
    binomial = if (length(m$weights) > 1) m$y >= 0 & m$y <= 1 else m$y %in% 0:1
  )
  X <- m$X[has_place, , drop = FALSE]
  subject <- if (!is.null(m$subject)) as.integer(factor(m$subject[has_place]))
  # A column that the earlier ones determine is dropped. If the estimate needs it, there is no estimate.
  parts <- qr(X, tol = 1e-10)
  kept <- sort(parts$pivot[seq_len(parts$rank)])
  if (length(kept) < ncol(X)) {
    implied <- contrast[kept] %*% qr.coef(parts, X[, -kept, drop = FALSE])[kept, , drop = FALSE]
    stopifnot(abs(implied - contrast[-kept]) < 1e-6 * max(abs(contrast)))
  }
  fit <- fit_model(X[, kept, drop = FALSE], m$y[has_place], w[has_place], offset[has_place], subject)
  weights <- contrast[kept]
  tested <- kept %in% together
  if (any(fit$is_unbounded[weights != 0 | tested])) stop("There is separation.")
  estimate <- sum(weights * fit$b)
  error <- sqrt(c(weights %*% fit$V %*% weights))
  freedom <- min(fit$freedom[weights != 0 | tested])
  q <- max(sum(tested), 1)
  f <- (estimate / error)^2
  shrinking <- 1
  if (q > 1) { # Wald's test of them all, with Scheffe's interval. With subjects, it is scaled as Hotelling's is.
    if (!is.null(subject)) {
      freedom <- freedom - q + 1
      shrinking <- freedom / (max(subject) - 1)
    }
    ts <- (fit$b / sqrt(diag(fit$V)))[tested]
    f <- shrinking * sum(ts * solve(cov2cor(fit$V[tested, tested]), ts)) / q
  }
  margin <- error * sqrt(q * qf(0.95, q, freedom) / shrinking)
  c(nrow(X), estimate, estimate - margin, estimate + margin, pf(f, q, freedom, lower.tail = FALSE))
}
