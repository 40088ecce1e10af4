# A t test. Each subject counts once, by the mean of its rows.
test <- function(d) {
  m <- claim(d[usable(d), , drop = FALSE])
  group <- if (is.null(m$group)) rep(1, length(m$y)) else m$group
  subject <- if (is.null(m$subject)) seq_along(m$y) else m$subject
  if (paired) group[!subject %in% intersect(subject[group %in% 1], subject[group %in% 2])] <- NA
  means <- function(k) c(tapply(m$y[group %in% k], subject[group %in% k], mean))
  found <- if (is.null(m$group)) t.test(means(1), mu = against) else t.test(means(1), means(2), paired = paired)
  estimate <- if (length(found$estimate) == 2) -diff(found$estimate) else found$estimate
  c(sum(!is.na(group)), estimate, found$conf.int, found$p.value)
}
