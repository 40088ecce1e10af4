# Writes models.json: a simulated study, and what R makes of several models of it.
# Run it in this folder. It needs the packages robustbase and sandwich.
library(robustbase); library(sandwich); library(splines)
set.seed(32)
n <- 120
d <- data.frame(
  dose = round(runif(n, 1, 9), 1), age = round(rnorm(n, 45, 9)),
  sex = sample(c("male", "female"), n, TRUE), site = sample(c("north", "East", "west"), n, TRUE),
  who = rep(sprintf("p%02d", 1:20), each = 6), arm = rep(c("drug", "placebo"), each = 60), visit = rep(0:5, 20),
  n = sample(4:60, n, TRUE)
)
d$y <- round(exp(1 + 0.12 * d$dose * (1 + (d$sex == "male")) + 0.01 * d$age + rnorm(n, 0, 0.2)), 2)
d$score <- round(20 + rep(rnorm(20, 0, 3), each = 6) + d$visit + 0.5 * d$dose + rnorm(n), 2)
d$cured <- rbinom(n, 1, plogis(-2 + 0.45 * d$dose - 0.6 * (d$sex == "male")))
d$dead <- rbinom(n, d$n, plogis(-1.5 + 0.25 * d$dose))
d$events <- rpois(n, d$n * exp(-2 + 0.15 * d$dose))
d$ticks <- rnbinom(n, mu = exp(0.5 + 0.25 * d$dose), size = 2)
d$site <- factor(d$site, c("East", "north", "west"))

numbers <- function(x) paste0("[", paste(sprintf("%.12g", x), collapse = ", "), "]")
object <- function(...) {
  parts <- c(...)
  paste0("{", paste0('"', names(parts), '": ', parts, collapse = ",\n"), "}")
}
errors <- function(covariance) numbers(sqrt(diag(covariance)))
classical <- function(fit) object(
  coef = numbers(coef(fit)), errors = errors(vcov(fit)), p = numbers(coef(summary(fit))[, 4]),
  hc3 = errors(vcovHC(fit, "HC3")), hat = numbers(hatvalues(fit)[1:12]), cook = numbers(cooks.distance(fit)[1:12]),
  dfbetas = numbers(dfbetas(fit)[1:12, 2])
)
robust <- function(fit) object(coef = numbers(coef(fit)), errors = errors(vcov(fit)))
clustered <- function(fit) object(coef = numbers(coef(fit)), errors = errors(vcovCL(fit, cluster = d$who)))
exact <- glm.control(epsilon = 1e-14, maxit = 100)
tight <- lmrob.control(rel.tol = 1e-10, refine.tol = 1e-10, max.it = 500, k.max = 1000)

linear <- c(
  "log(y) ~ dose * sex + age", "y ~ (dose + age + site)^2", "y ~ site / dose", "y ~ age + dose:sex",
  "log(y) ~ poly(dose, 3) + I(age^2)", "y ~ ns(dose, df = 4) + bs(age, df = 5)", "y ~ bs(dose, degree = 2, knots = c(3, 6))",
  "y ~ relevel(site, ref = 'west') + factor(visit) + scale(age)", "log(y) ~ dose + offset(age / 100)"
)
within <- lm(score ~ visit + dose + who, d)
vaso_fit <- glmrob(Y ~ log(Volume) + log(Rate), binomial, vaso, method = "BY")
inflation <- diag(solve(cor(model.matrix(~ dose * sex + age, d)[, -1])))
writeLines(object(
  data = object(sapply(d, function(x) if (is.numeric(x)) numbers(x) else paste0('["', paste(x, collapse = '", "'), '"]'))),
  lm = object(sapply(linear, function(formula) classical(lm(as.formula(formula), d)))),
  weighted = classical(lm(y ~ dose + sex, d, weights = n)),
  logistic = classical(glm(cured ~ dose + sex, binomial, d, control = exact)),
  binomial = classical(glm(dead / n ~ dose + sex, binomial, d, weights = n, control = exact)),
  poisson = classical(glm(events ~ dose + sex + offset(log(n)), poisson, d, control = exact)),
  quasipoisson = classical(glm(ticks ~ dose + sex, quasipoisson, d, control = exact)),
  balanced = clustered(lm(score ~ arm * visit, d)),
  clustered_logistic = clustered(glm(cured ~ dose + arm, binomial, d, control = exact)),
  within = object(coef = numbers(coef(within)[2:3]), errors = errors(vcovCL(within, d$who, "HC0")[2:3, 2:3])),
  lmrob = robust(lmrob(log(y) ~ dose * sex + age, d, control = tight)),
  weighted_lmrob = robust(lmrob(y ~ dose + sex, d, weights = n, control = tight)),
  lmrob_r2 = sprintf("%.12g", summary(lmrob(log(y) ~ dose * sex + age, d, control = tight))$r.squared),
  inflation = numbers(inflation),
  glmrob_logistic = robust(glmrob(cured ~ dose + sex, binomial, d)),
  glmrob_by = robust(glmrob(cured ~ dose + sex, binomial, d, method = "BY")),
  glmrob_binomial = robust(glmrob(cbind(dead, n - dead) ~ dose + sex, binomial, d)),
  glmrob_poisson = robust(glmrob(events ~ dose + sex + offset(log(n)), poisson, d)),
  vaso_by = robust(vaso_fit)
), "models.json")
