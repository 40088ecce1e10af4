# Pearson's correlation. With subjects, the error of Fisher's z comes from leaving each out in turn.
test <- function(d) {
  m <- claim(d[usable(d), , drop = FALSE])
  r <- cor(m$x, m$y)
  if (is.null(m$subject)) {
    found <- cor.test(m$x, m$y)
    return(c(length(m$y), r, found$conf.int, found$p.value))
  }
  z <- sapply(split(seq_along(m$y), m$subject), function(own) atanh(cor(m$x[-own], m$y[-own])))
  freedom <- length(z) - 1
  error <- sqrt(sum((z - mean(z))^2) * freedom / length(z))
  c(length(m$y), r, tanh(atanh(r) + qt(c(0.025, 0.975), freedom) * error), 2 * pt(-abs(atanh(r)) / error, freedom))
}
