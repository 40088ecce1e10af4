# The rows that have a finite value in every column.
usable <- function(d) Reduce(`&`, lapply(d, function(x) if (is.numeric(x)) is.finite(x) else !is.na(x)))

# The test in a table without some rows, which are counted from 1. Its figures are NA if no test is possible.
treatment <- function(label, d, without = c()) {
  d <- d[!seq_len(nrow(d)) %in% c(without, summary_rows), , drop = FALSE]
  found <- tryCatch(unname(test(d)), error = function(problem) {
    message(label, ": no test. ", conditionMessage(problem))
    rep(NA, 5)
  })
  data.frame(treatment = label, rows = found[1], estimate = found[2], low = found[3], high = found[4], p = found[5])
}
